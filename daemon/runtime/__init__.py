"""Reads each partition, processes its records in batches, and commits the results.

A record takes this way:

1. `Inbox` reads it ahead into the partition's `Backlog`, which has a queue for each network.
2. `PartitionWorker` takes the next `RecordBatch` from there, and hands it to the `PartitionProcessor`.
3. The processor decodes it. A `Batcher` collects the events that share a search, and the engine revises the plan.
4. The processor returns a `PendingCommit`, with the revision, the duties, the orders and the new state.
5. The worker writes that and the new offset in one transaction, and only then puts the plan in force.

While no record waits, the worker lets an `IdleSearcher` search on. A gain that it finds takes steps 4 and 5.
"""
