"""The UEs' traffic, the queues that it waits in, and the scheduler."""

from typing import Literal

from ...datasets.traffic import TrafficTrace
from ..model import Model
from ..setting import Usual, setting, unless

QUEUE_DEFAULTS = {"objective": "delay", "reward": "backlog"}
_MAX_ARRIVALS_PER_STEP = 10_000  # of one UE

_IN_MILLISECONDS = "It is in milliseconds: multiply seconds by 1000."
_NEEDS_QUEUES = unless(lambda scenario: scenario.has_queues, 'there are queues, as with traffic = "files"')


class TrafficSettings(Model):
    """Traffic, queues and the scheduler.

    By default every UE always has more to send, and nothing is queued.
    """

    scheduler: Literal["none", "equal_share"] = setting(
        "none", "How a station divides a channel among its links. Without one, those links interfere."
    )
    traffic: Literal["full_buffer", "files", "frames"] = setting(
        "full_buffer",
        "The data that each UE has to send. Any but `full_buffer` waits in queues.",
        replaced_by=["traffic_file"],
        no_effect=[unless(lambda scenario: not scenario.has_traffic_file, "traffic_file is unset")],
    )
    offered_mbps: float = setting(
        3.0,
        "The mean rate at which files or frames arrive at each UE.",
        unit="Mbps",
        ge=1e-6,
        le=1e6,
        usual=Usual(high=1e3, if_above="It is in Mbps for each UE: divide bit/s by 1e6, and kbit/s by 1000."),
        replaced_by=["traffic_file"],
        no_effect=[
            unless(
                lambda scenario: scenario.has_queues and not scenario.has_traffic_file,
                'traffic is "files" or "frames", without a traffic_file',
            )
        ],
    )
    file_kbytes: float = setting(
        100.0,
        "The size of each file, in units of 1,000 bytes.",
        unit="kB",
        ge=1e-3,
        le=1e9,
        usual=Usual(
            low=0.6,
            high=5e4,
            if_below="It is in kilobytes: multiply MB by 1000.",
            if_above="It is in kilobytes: divide bytes by 1000.",
        ),
        no_effect=[
            unless(
                lambda scenario: scenario.traffic == "files" and not scenario.has_traffic_file,
                'traffic = "files", without a traffic_file',
            )
        ],
    )
    frame_hz: float = setting(
        60.0,
        "The number of frames in a second.",
        unit="Hz",
        ge=1e-3,
        le=1e6,
        usual=Usual(low=1, if_below="It is frames a second, not the time between them."),
        no_effect=[
            unless(
                lambda scenario: scenario.traffic == "frames" and not scenario.has_traffic_file,
                'traffic = "frames", without a traffic_file',
            )
        ],
    )
    buffer_ms: float = setting(
        100.0,
        "The most data that a station holds, as the time that its backhaul's nominal capacity needs for it.",
        unit="ms",
        ge=0,
        le=1e9,
        usual=Usual(low=1.01, if_below=_IN_MILLISECONDS),
        no_effect=[_NEEDS_QUEUES],
    )
    delay_scale_ms: float = setting(
        100.0,
        "The waiting time that costs 1 in utility.",
        unit="ms",
        ge=1e-3,
        le=1e9,
        usual=Usual(low=1.01, if_below=_IN_MILLISECONDS),
        no_effect=[_NEEDS_QUEUES],
    )
    deadline_ms: float = setting(
        30.0,
        "The delay, to the end of the backhaul, within which a file or a frame counts as on time.",
        unit="ms",
        gt=0,
        le=1e9,
        usual=Usual(low=0.6, if_below=_IN_MILLISECONDS),
        no_effect=[_NEEDS_QUEUES],
    )

    @property
    def has_scheduler(self) -> bool:
        """Whether stations divide their channels among their links."""
        return self.scheduler != "none"

    @property
    def arrivals_hz(self) -> float:
        """The mean number of files or frames that reach a UE in a second. It is internal."""
        files_hz = self.offered_mbps * 1000 / (8 * self.file_kbytes)
        return {"full_buffer": 0.0, "files": files_hz, "frames": self.frame_hz}[self.traffic]

    def _check_arrival_rate(self, step_ms: float, trace: TrafficTrace | None) -> None:
        step_s = step_ms / 1000
        if trace is not None:
            n_arrivals = trace.most_arrivals_of_a_ue(step_s)
            what = "rows of traffic_file"
            fix = "Check the unit of its times, merge its rows"
        else:
            n_arrivals = self.arrivals_hz * step_s
            what = self.traffic
            fix = "Raise file_kbytes" if self.traffic == "files" else "Lower frame_hz"
        if n_arrivals > _MAX_ARRIVALS_PER_STEP:
            raise ValueError(
                f"a UE would get over {_MAX_ARRIVALS_PER_STEP:,} {what} in a step. {fix}, or lower step_ms."
            )
