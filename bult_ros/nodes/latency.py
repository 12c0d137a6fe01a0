"""Measures bult_tracker over DDS: latency from signal to pose beside a node that only echoes, and memory (Linux)."""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from tqdm import tqdm

from bult_ros.messages.stamps import stamp_seconds
from bult_ros.nodes.harness.peers import TRACKER, Peer, parameter
from bult_ros.nodes.harness.rig import Rig, run_rig
from bult_ros.simulation.simulator import Slot

ECHO = "bult_ros.nodes.harness.echo"
WARM_UP = 50  # poses before the timing starts
TAIL = 25  # slots that the last pose may take
MAX_SEARCH = 3000  # slots without the warm-up's poses, after which the timing gives up
MEMORY_ROWS = 10


class Stopwatch(Rig):
    """Times each signal, sent in real time, from just before it is published until its pose is taken from DDS."""

    def __init__(self, site: str, parameters: list[str], slots: int) -> None:
        super().__init__(site, parameters)
        self.latencies: list[float] = []
        self._slots, self._poses, self._untimed = slots, 0, 0
        self._sent: dict[int, float] = {}
        self.progress = _progress(slots)

    @property
    def finished(self) -> bool:
        return self._untimed >= (TAIL if len(self._sent) == self._slots else MAX_SEARCH)

    def send(self, stamp: float, slot: Slot, robot: int) -> None:
        self.robots[robot].publish_state(stamp, slot)
        if self._poses >= WARM_UP and len(self._sent) < self._slots:
            self._sent[self.slot_number(stamp)], self._untimed = time.perf_counter(), 0
        else:
            self._untimed += 1
        self.robots[robot].publish_signal(stamp, slot)

    def on_pose(self, _: int, message: PoseWithCovarianceStamped) -> None:
        now = time.perf_counter()
        self._poses += 1
        if sent := self._sent.get(self.slot_number(stamp_seconds(message.header.stamp))):
            self.latencies.append(now - sent)
            self.progress.update()


class Soak(Rig):
    """Drives the tracker in lock step, and prints its resident memory as the slots go by."""

    def __init__(self, site: str, slots: int) -> None:
        super().__init__(site, ["lock_step:=true"])
        self._slots, self._sent, self._poses = slots, 0, 0
        self._marks = {slots * row // MEMORY_ROWS for row in range(1, MEMORY_ROWS + 1)}
        self.progress = _progress(slots)

    @property
    def finished(self) -> bool:
        return self._sent >= self._slots

    def send(self, stamp: float, slot: Slot, robot: int) -> None:
        super().send(stamp, slot, robot)
        self._sent += 1
        self.progress.update()
        if self._sent in self._marks and self.processes[0].poll() is None:
            resident, peak = self._megabytes("VmRSS"), self._megabytes("VmHWM")
            tqdm.write(f"{self._sent:>14,}{self._poses:>12,}{resident:>14.1f}{peak:>12.1f}")

    def on_pose(self, *_: object) -> None:
        self._poses += 1

    def _megabytes(self, key: str) -> float:
        status = Path(f"/proc/{self.processes[0].pid}/status").read_text()
        return int(status.split(f"{key}:")[1].split()[0]) * 1024 / 1e6


def _progress(slots: int) -> tqdm:
    return tqdm(total=slots, unit="slot", leave=False, mininterval=1.0)


def _time(name: str, module: str, site: str, slots: int) -> str:
    """One row of the table."""
    is_tracker = module == TRACKER
    peer = Peer(module, [parameter("site", site)] * is_tracker)
    watch = run_rig(lambda: Stopwatch(site, [f"wait_for_tracker:={is_tracker}"], slots), lambda _: [peer])
    watch.progress.close()
    if not watch.finished:
        sys.exit(0)
    if not watch.latencies:
        sys.exit(f"error: {name} published too few poses to time")
    median, p99, worst = 1e3 * np.percentile(watch.latencies, [50, 99, 100])
    return f"{name:<14}{f'{len(watch.latencies)}/{slots}':>12}{median:>14.2f}{p99:>12.2f}{worst:>12.2f}"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m bult_ros.nodes.latency", description=__doc__)
    parser.add_argument("--site", default="hall", help="a site file, or a shipped site (default: hall)")
    parser.add_argument("--slots", type=int, default=1500, help="slots to time at 50 Hz; 0 skips it (default: 1500)")
    parser.add_argument("--memory-slots", type=int, default=5000, help="180000 is an hour; 0 skips it (default: 5000)")
    args = parser.parse_args()
    if min(args.slots, args.memory_slots) < 0:
        parser.error("a count of slots must not be negative")
    site = args.site
    if args.slots:
        rows = [_time("echo", ECHO, site, args.slots), _time("bult_tracker", TRACKER, site, args.slots)]
        print(f"\n{'signal to pose':<14}{'poses':>12}{'median ms':>14}{'p99 ms':>12}{'worst ms':>12}", *rows, sep="\n")
    if args.memory_slots:
        print(f"\n{'slots':>14}{'poses':>12}{'resident MB':>14}{'peak MB':>12}", flush=True)
        tracker = Peer(TRACKER, [parameter("site", site)])
        run_rig(lambda: Soak(site, args.memory_slots), lambda _: [tracker]).progress.close()
    return 0


if __name__ == "__main__":
    sys.exit(main())
