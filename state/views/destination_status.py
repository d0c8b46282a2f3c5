"""How a destination of notices is getting on."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field


class DestinationStatus(BaseModel, frozen=True):
    name: str
    state: Literal["up", "down", "silent"] = Field(description="`silent`: no worker is sending to it")
    detail: str = Field(default="", description="Why it is down")
    since: datetime | None = Field(default=None, description="When it went down")
    behind: int = Field(default=0, description="Events and payments that have not yet been sent or passed over")
    sent: int = Field(default=0, description="Notices, since the sending worker started")
    set_aside: int = Field(default=0, description="Notices that it refused, which `/v1/notices/set-aside` lists")
