"""The packets."""

from dataclasses import dataclass

from ..._arguments import Arguments


@dataclass(frozen=True)
class TrafficArguments(Arguments):
    """The packets.

    Traffic:
        traffic: Whether the users have queues of packets with deadlines.
        arrival_rate: The mean number of packets that arrive in a slot, as one value or one for each user. At
            most one burst arrives in a slot.
        burstiness: The chance that another packet follows in the same burst.
        packet_size: A packet's size in bit/s/Hz times slots. A size of 10 takes two slots at 5 bit/s/Hz.
        deadline_slots: The slots that a packet has, counting that of its arrival.
    """

    traffic: bool = False
    arrival_rate: float | tuple[float, ...] = 0.18
    burstiness: float = 0.0
    packet_size: float = 10.0
    deadline_slots: int = 8
