"""Reads fast topics once a slot. Waking rclpy's executor costs several times as much as reading a message."""

from collections.abc import Iterator
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.subscription import Subscription


def take_queued(subscription: Subscription) -> Iterator[Any]:
    """The messages that wait in a subscription's queue. A flood cannot hold this for more than the queue's depth."""
    for _ in range(max(subscription.qos_profile.depth, 1)):
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
        if taken is None:
            return
        yield taken[0]


class Batch(CallbackGroup):
    """While `paused`, the executor leaves these subscriptions' messages in their queues, for `read`."""

    def __init__(self) -> None:
        super().__init__()
        self.paused = False
        self._subscriptions: list[Subscription] = []

    def adopt(self, subscription: Any) -> None:
        # The QoS event handlers too: Fast DDS wakes whoever waits for those as long as a message is unread.
        for entity in (subscription, *subscription.event_handlers):
            entity.callback_group = self
            self.add_entity(entity)
        self._subscriptions.append(subscription)

    def read(self) -> None:
        """Pass the queued messages to their callbacks."""
        for subscription in self._subscriptions:
            for message in take_queued(subscription):
                subscription.callback(message)

    def can_execute(self, _: Any) -> bool:
        return not self.paused

    def beginning_execution(self, _: Any) -> bool:
        return True

    def ending_execution(self, _: Any) -> None:
        pass
