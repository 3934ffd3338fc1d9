"""Says which log to use, and opens it."""

from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, field
from pathlib import Path

from .credentials import Credentials
from .embedded import open_embedded
from .interface import DAEMON, ClientRole, Log
from .kafka.clients import KafkaCluster
from .kafka.log import open_kafka


@dataclass(frozen=True, kw_only=True)
class LogAddress:
    """Where the log is: on Kafka if `bootstrap` is given, and otherwise embedded in `data_dir`."""

    bootstrap: str | None = None
    data_dir: Path = Path("omloop-data")
    prefix: str = "omloop"
    partitions: int = 4
    credentials: Credentials = field(default_factory=Credentials)

    @property
    def cluster(self) -> KafkaCluster | None:
        """The Kafka cluster, or None for the embedded log."""
        if not self.bootstrap:
            return None
        return KafkaCluster(
            bootstrap=self.bootstrap, prefix=self.prefix, partitions=self.partitions, credentials=self.credentials
        )

    def open(self, role: ClientRole = DAEMON) -> AbstractAsyncContextManager[Log]:
        """Open the log for the topics that `role` needs."""
        cluster = self.cluster
        return open_kafka(cluster, role) if cluster else open_embedded(self.data_dir, self.prefix, role)

    def __str__(self) -> str:
        return f"Kafka at {self.bootstrap}" if self.bootstrap else f"the embedded log in {self.data_dir}"
