"""An assignment job, and the conversion of its options and its report to and from messages."""

import datetime
from typing import Any, Literal

from google.protobuf.json_format import MessageToDict
from pydantic import BaseModel, ConfigDict

from wavepact.errors import InputError
from wavepact.planning import Goal, Method, Options, Report
from wavepact_api.assignment.v1.jobs_pb2 import JobOptions, JobReport


class Job(BaseModel):
    """The state of one search for a frequency plan on a platform."""

    model_config = ConfigDict(frozen=True)

    id: int
    owner: str
    """Who started the job: an administration's symbol, or "secretariat"."""
    state: Literal["queued", "running", "cancelling", "done", "cancelled", "failed"]
    size: int
    """The job plans the stations as they stood after this many entries of the log."""
    goal: Goal
    method: Method
    stations: int
    movable: int
    """How many of the stations the search may retune."""
    held: int
    """How many stations a standing agreement keeps on their frequency."""
    seconds: float
    """The search's time limit."""
    spent_s: float
    """The time searched so far."""
    starts: int
    """How often a search has begun. More than 1 means that the job was resumed."""
    has_plan: bool
    summary: str
    """A few words on the best plan, or why the job failed."""
    created_at: datetime.datetime

    @property
    def has_ended(self) -> bool:
        """Whether the job is done, cancelled or has failed."""
        return self.state in ("done", "cancelled", "failed")

    @property
    def fraction(self) -> float:
        """The progress from 0 to 1: the share of the time limit spent, or 1 when done."""
        return 1.0 if self.state == "done" else min(self.spent_s / self.seconds, 1.0)


def options_message(options: Options) -> JobOptions:
    """Convert assignment options to their message, or raise InputError if a job cannot use them.

    Options that were not set are left out, because the default of `movable` depends on who asks.
    """
    fields = options.model_dump(exclude_unset=True)
    if unsupported := fields.keys() - JobOptions.DESCRIPTOR.fields_by_name.keys():
        raise InputError(
            f"a job does not take the option {min(unsupported)}; "
            f"accepted are {', '.join(JobOptions.DESCRIPTOR.fields_by_name)}"
        )
    if not options.movable:
        raise InputError("movable selects no station; leave it out for the default")
    fields["allowed_khz"] = {who: {"khz": khz} for who, khz in options.allowed_khz.items()}
    fields["test_points"] = {
        station: {"points": [{"lat_deg": lat, "lon_deg": lon} for lat, lon in points]}
        for station, points in options.test_points.items()
    }
    try:
        return JobOptions(**fields)
    except ValueError as error:
        raise InputError(f"assignment options: {error}") from None


def options_of(message: JobOptions, **defaults: Any) -> Options:
    """Convert a message to assignment options. `defaults` fill the fields that it leaves out."""
    fields = {field.name: value for field, value in message.ListFields()}
    fields["allowed_khz"] = {who: one.khz[:] for who, one in sorted(message.allowed_khz.items())}
    fields["test_points"] = {
        station: [(point.lat_deg, point.lon_deg) for point in listed.points]
        for station, listed in sorted(message.test_points.items())
    }
    return Options.of(**defaults | fields)


def report_of(message: JobReport) -> Report:
    """Convert a message to an assignment report. Absent figures become None."""
    fields = MessageToDict(
        message, always_print_fields_with_no_presence=True, preserving_proto_field_name=True
    )
    for figures in (fields, *fields["administrations"]):
        for side in ("before", "after"):
            figures[side].setdefault("mean_usable_dbuv_m", None)
    return Report.model_validate({"bound": None, **fields, "band_khz": fields["band_khz"] or None})
