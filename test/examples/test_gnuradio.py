"""The receiver's flow graph in the real GNU Radio, with a file in the radio's place.

GNURADIO_PYTHON names a Python that has it, such as that of conda-forge's gnuradio-zeromq.
"""

import itertools
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import zmq
from support.bench import Rig, bench_scenario

from bult_ros.radio.zmq_format import decode_message

PYTHON, EXAMPLES = os.environ.get("GNURADIO_PYTHON", "/usr/bin/python3"), Path(__file__).parents[2] / "examples"
# The source repeats its file, since a subscriber misses the first messages. Its tags are of each kind that PMT has.
GRAPH = """
import sys
import numpy as np, pmt
from gnuradio import blocks, gr
from gnuradio_receiver import flow_graph

samples = np.load(sys.argv[1])
values = [(5, 0.25), {"a": 1, "b": "c"}, np.arange(3, dtype=np.float32), [1, 2j], 2**40, None, True]
values = [*map(pmt.to_pmt, values), pmt.from_uint64(3), pmt.cons(pmt.PMT_T, pmt.PMT_F)]
tags = [gr.tag_utils.python_to_tag((997 * n, pmt.intern("rx"), value, pmt.PMT_F)) for n, value in enumerate(values)]
radio = gr.hier_block2("radio", gr.io_signature(0, 0, 0), gr.io_signature(4, 4, gr.sizeof_gr_complex))
for k in range(4):
    source, pace = blocks.vector_source_c(samples[:, k], True, 1, tags), blocks.throttle(gr.sizeof_gr_complex, 2e5)
    radio.connect(source, pace, (radio, k))
flow_graph(radio, 4, sys.argv[2]).run()
"""


def has_gnuradio():
    command = [PYTHON, "-c", "import gnuradio.zeromq"]
    return Path(PYTHON).exists() and subprocess.run(command, capture_output=True).returncode == 0


@pytest.mark.skipif(not has_gnuradio(), reason="needs GNU Radio; set GNURADIO_PYTHON to a Python that has it")
def test_the_flow_graph_carries_the_stream_to_the_receiver(tmp_path):
    rig = Rig(bench_scenario())
    blocks = list(itertools.islice(rig.blocks, 150))
    np.save(tmp_path / "samples.npy", samples := np.vstack([block.samples for block in blocks]))
    address, environment = f"ipc://{tmp_path}/s", os.environ | {"PYTHONPATH": str(EXAMPLES), "HOME": str(tmp_path)}
    graph = subprocess.Popen([PYTHON, "-B", "-c", GRAPH, tmp_path / "samples.npy", address], env=environment)
    try:
        with zmq.Context() as context, context.socket(zmq.SUB) as socket:
            socket.rcvtimeo = 60_000
            socket.subscribe(b"")
            socket.connect(address)
            heard = [decode_message(socket.recv(), 4)]
            start = -heard[0].first % len(samples)
            while sum(len(items.samples) for items in heard) < start + len(samples):
                heard.append(decode_message(socket.recv(), 4))
    finally:
        graph.kill()
        graph.wait()
    received = np.vstack([items.samples for items in heard])[start : start + len(samples)]
    assert np.array_equal(received, samples)
    for each in (each for block in blocks for each in block.rounds):
        rig.receiver.add_flips(each.flips)
    assert len(rig.receiver.add_samples(received, 1.5)) > 10
