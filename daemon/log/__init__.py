"""The log that events come from and revisions go to: Kafka, or an embedded one."""
