"""What the workers share with the HTTP routes."""

from dataclasses import dataclass, field


@dataclass
class Status:
    waiting_for: dict[str, str] = field(default_factory=dict)
    """Why the daemon is not ready, by part."""

    plans: dict[tuple[str, str], bytes] = field(default_factory=dict)
    """The JSON of each committed plan, by network and day."""
