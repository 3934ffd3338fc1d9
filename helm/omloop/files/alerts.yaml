# docs/monitoring.md has the remedy for each alert.
#
# Every selector has job="omloop", spelt like this, which the chart narrows to its release.
# A new pod can count something before its first scrape, and `increase` does not see that. Hence `unless ... offset`.
groups:
  - name: omloop-railway
    rules:
      - alert: OmloopTripsUncovered
        expr: max by (job, network) (omloop_uncovered_trips_ahead{job="omloop"}) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Trips on {{ $labels.network }} that have yet to depart and have no train: {{ $value }}"
          description: Tell the control room. The latest revision gives each trip's cause and the nearest unit.

      - alert: OmloopProposalOverdue
        expr: max by (job, network) (omloop_proposal_overdue{job="omloop"}) > 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "A proposal for {{ $labels.network }} was not decided in time, and still waits"
          description: Ask the control room to accept or decline it. Each minute leaves fewer repairs possible.

      - alert: OmloopProposalOverdue
        expr: max by (job, network) (omloop_proposal_overdue{job="omloop"}) > 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "A proposal for {{ $labels.network }} was not decided in time, and still waits"
          description: Ask the control room to accept or decline it. Each minute leaves fewer repairs possible.

      - alert: OmloopMaintenanceMissed
        expr: max by (job, network) (omloop_missed_bookings{job="omloop"}) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Bookings for maintenance that the plan of {{ $labels.network }} misses: {{ $value }}"
          description: Tell the workshop, and book the units again. The latest revision lists the bookings.

      - alert: OmloopEventsRejected
        expr: |
          count by (job, type) (
            increase(omloop_events_total{job="omloop", outcome="rejected"}[15m]) > 0
            or (
              omloop_events_total{job="omloop", outcome="rejected"} > 0
              unless omloop_events_total{job="omloop", outcome="rejected"} offset 15m
            )
          )
        labels:
          severity: warning
        annotations:
          summary: "Events of the type {{ $labels.type }} were rejected, so the plan lacks their news"
          description: Read the reasons in the rejected topic, mend the cause, and send the events again.

      - alert: OmloopEventsExpired
        expr: |
          count by (job) (
            increase(omloop_expired_records_total{job="omloop"}[1h]) > 0
            or (
              omloop_expired_records_total{job="omloop"} > 0
              unless omloop_expired_records_total{job="omloop"} offset 1h
            )
          )
        labels:
          severity: critical
        annotations:
          summary: Kafka deleted events before they were read
          description: Load the current plans again, and raise the retention of the events topic.

  - name: omloop-daemon
    rules:
      - alert: OmloopDown
        expr: sum by (job) (omloop_ready{job="omloop"}) == 0 or absent(omloop_ready{job="omloop"})
        for: 3m
        labels:
          severity: critical
        annotations:
          summary: No replica is ready
          description: Ask /readyz what it waits for, and run omloop doctor. Events wait in Kafka meanwhile.

      - alert: OmloopPartitionsUnowned
        expr: |
          max by (job) (omloop_partitions{job="omloop"}) - sum by (job) (omloop_owned_partitions{job="omloop"}) > 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "Partitions that no replica serves: {{ $value }}"
          description: Look in the consumer group for a member that is not one of these replicas.

      - alert: OmloopEventsWaiting
        expr: max by (job, partition) (omloop_oldest_event_seconds{job="omloop"}) > 30
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "An event on partition {{ $labels.partition }} has waited for {{ $value | humanizeDuration }}"
          description: If revisions still come, add CPU or replicas. If none do, restart the partition's owner.

      - alert: OmloopReplicaNotReady
        expr: (omloop_ready{job="omloop"} or up{job="omloop"}) == 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "The replica {{ $labels.instance }} is not ready"
          description: Ask its /readyz what it waits for, and read its log.

      - alert: OmloopRestarting
        expr: changes(omloop_process_start_time_seconds{job="omloop"}[30m]) > 2
        labels:
          severity: warning
        annotations:
          summary: "The replica {{ $labels.instance }} restarted {{ $value }} times in half an hour"
          description: Read the end of its previous log. If it ran out of memory, raise the limit.

      - alert: OmloopKafkaFailing
        expr: sum by (job) (increase(omloop_log_errors_total{job="omloop"}[5m])) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Reading from Kafka or committing to it keeps failing
          description: Run omloop doctor, and check the brokers.

      - alert: OmloopRebalancing
        expr: max by (job) (increase(omloop_rebalances_total{job="omloop"}[10m])) > 2
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: Partitions keep moving between replicas
          description: Find the replica that keeps leaving the group. Give it more CPU, or a longer session timeout.

      - alert: OmloopFenced
        expr: sum by (job) (increase(omloop_fenced_total{job="omloop"}[30m])) > 3
        labels:
          severity: warning
        annotations:
          summary: Replicas keep writing to partitions that they have lost
          description: Kafka refused those writes. Look for a node that freezes, or a replica cut off from the brokers.

      - alert: OmloopSearchFailed
        expr: |
          count by (job) (
            increase(omloop_fallbacks_total{job="omloop"}[1h]) > 0
            or (omloop_fallbacks_total{job="omloop"} > 0 unless omloop_fallbacks_total{job="omloop"} offset 1h)
          )
        labels:
          severity: warning
        annotations:
          summary: A search failed, and the plan was published without repairs
          description: Request a reoptimization, and report the error in the log as a bug.
