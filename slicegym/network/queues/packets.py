"""Users' packet queues with a deadline, and the schedulers that hand them resource blocks."""

import numpy as np

from ...support.kernels import kernel
from ..streams import Record, record

ROUND_ROBIN, PROPORTIONAL_FAIR = range(2)
FAIRNESS_SLOTS = 100
"""The memory of the throughput that proportional fair divides a user's rate by."""

BURST = record(slot=np.int32, packets=np.int32)
"""What is left of the packets that reached one queue in one slot."""

QUEUE = record(
    base=int,  # Where its ring starts among the bursts. It has `deadline_slots` places.
    head=int,
    bursts=int,
    packets=int,
    head_sent_bits=int,  # What has been sent of the first packet.
    throughput=float,  # The bits sent to it, faded over `FAIRNESS_SLOTS`.
)

SERVER = record(
    scheduler=int,
    packet_bits=int,
    deadline_slots=int,  # The slots in which a packet may be sent, from that of its arrival on.
    turn=int,
    # The last period's counts:
    lost=int,
    used_blocks=int,
    sent_bits=int,
    waits=int,  # Of users who still had data at the end of a slot.
)
"""What a group of queues has in common."""


@kernel(error_model="numpy")
def serve(
    server: Record,
    queues: np.ndarray,
    bursts: np.ndarray,
    arrivals: np.ndarray,
    rates: np.ndarray,
    blocks: int,
    first_slot: int,
    latencies: np.ndarray,
) -> None:
    """Play a period with `blocks` in each slot, and count its deliveries in `latencies`.

    `arrivals` is user × slot, in packets. `rates` is user × span, in bits per block, over equal
    spans of the period. `latencies[k]` counts packets delivered k slots after that of arrival.

    In each slot packets arrive; one queue after another takes all the whole blocks that it can
    use; and then unfinished packets at their deadline are lost.
    """
    users, slots = arrivals.shape
    span_slots = slots // rates.shape[1]
    bits, deadline = server.packet_bits, server.deadline_slots
    server.lost = server.used_blocks = server.sent_bits = server.waits = 0
    waiting, next_due, span, weight = 0, first_slot, 0, 1.0
    for user in range(users):
        waiting += queues[user].packets > 0
    for slot in range(slots):
        now = first_slot + slot
        span += slot == (span + 1) * span_slots
        weight *= FAIRNESS_SLOTS / (FAIRNESS_SLOTS - 1)  # In place of fading every throughput.
        for user in range(users):
            if arrivals[user, slot]:
                queue = queues[user]
                waiting += queue.packets == 0
                burst = bursts[queue.base + _wrap(queue.head + queue.bursts, deadline)]
                burst.slot, burst.packets = now, arrivals[user, slot]
                queue.bursts += 1
                queue.packets += burst.packets

        left = blocks
        while left and waiting:
            if server.scheduler == ROUND_ROBIN:
                user = _next_in_turn(server, queues)
            else:
                user = _most_deserving(queues, rates, span)
            queue, rate = queues[user], rates[user, span]
            sent, done = queue.packets * bits - queue.head_sent_bits, queue.packets
            if sent <= left * rate:
                left -= (sent + rate - 1) // rate
                queue.head_sent_bits = 0
                waiting -= 1
            else:
                sent, left = left * rate, 0
                done, queue.head_sent_bits = divmod(queue.head_sent_bits + sent, bits)
            server.sent_bits += sent
            queue.throughput += sent * weight
            while done:
                burst = bursts[queue.base + queue.head]
                packets = min(done, burst.packets)
                latencies[now - burst.slot] += packets
                _remove(queue, burst, packets, deadline)
                done -= packets
        server.used_blocks += blocks - left
        server.waits += waiting

        if not waiting:
            next_due = now + deadline
        elif now >= next_due:
            waiting, next_due = _expire(server, queues, bursts, now)
    for user in range(users):
        queues[user].throughput /= weight


@kernel
def _expire(server: Record, queues: np.ndarray, bursts: np.ndarray, now: int) -> tuple[int, int]:
    """Drop what is due. Return how many users still wait, and the first slot when more can be."""
    deadline = server.deadline_slots
    waiting, oldest = 0, now + 1
    for user in range(len(queues)):
        queue = queues[user]
        burst = bursts[queue.base + queue.head]
        if queue.packets and burst.slot + deadline - 1 == now:
            server.lost += burst.packets
            queue.head_sent_bits = 0
            _remove(queue, burst, burst.packets, deadline)
        if queue.packets:
            waiting += 1
            oldest = min(oldest, bursts[queue.base + queue.head].slot)
    return waiting, oldest + deadline - 1


@kernel
def bits_older_than(server: Record, queue: Record, bursts: np.ndarray, slot: float) -> int:
    """The queued bits that arrived before `slot`."""
    packets = 0
    for place in range(queue.head, queue.head + queue.bursts):
        burst = bursts[queue.base + _wrap(place, server.deadline_slots)]
        if burst.slot >= slot:
            break
        packets += burst.packets
    return max(packets * server.packet_bits - queue.head_sent_bits, 0)


@kernel
def _next_in_turn(server: Record, queues: np.ndarray) -> int:
    user = server.turn
    while not queues[user].packets:
        user = _wrap(user + 1, len(queues))
    server.turn = _wrap(user + 1, len(queues))
    return user


@kernel(error_model="numpy")
def _most_deserving(queues: np.ndarray, rates: np.ndarray, span: int) -> int:
    """The waiting user whose rate is highest against its throughput; of equals, the first."""
    chosen, least = 0, np.inf
    for user in range(len(queues)):
        if queues[user].packets and queues[user].throughput / rates[user, span] < least:
            chosen, least = user, queues[user].throughput / rates[user, span]
    return chosen


@kernel
def _remove(queue: Record, burst: Record, packets: int, places: int) -> None:
    """Take packets of the first burst."""
    burst.packets -= packets
    queue.packets -= packets
    if not burst.packets:
        queue.bursts -= 1
        # An empty ring starts again, which keeps it in the processor's cache.
        queue.head = _wrap(queue.head + 1, places) if queue.bursts else 0


@kernel
def _wrap(place: int, places: int) -> int:
    return place - places if place >= places else place
