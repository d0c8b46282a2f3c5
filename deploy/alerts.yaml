# Each alert has a section of its name in docs/operating/runbook.md. Prometheus's hours are UTC: São Paulo's plus three.
groups:
  - name: gatilho
    rules:
      - alert: GatilhoDown
        expr: absent(gatilho_ready == 1)
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "No worker is taking records"
          runbook: docs/operating/runbook.md#gatilhodown
      # The first half is for a fixed list of targets. With service discovery, a dead worker just leaves the list.
      - alert: GatilhoWorkerGone
        expr: up{job="gatilho"} == 0 or (count(gatilho_ready) < max_over_time(count(gatilho_ready)[1h:1m]) unless on () up{job="gatilho"} == 0)
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "A worker has stopped answering: {{ or $labels.instance \"one that was there in the last hour\" }}"
          runbook: docs/operating/runbook.md#gatilhoworkergone
      - alert: GatilhoWorkerNotReady
        expr: gatilho_ready == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has not been ready for five minutes"
          runbook: docs/operating/runbook.md#gatilhoworkernotready
      - alert: GatilhoServerSilent
        expr: gatilho_server_silent_seconds > 30
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.server }} does not answer {{ $labels.instance }}"
          runbook: docs/operating/runbook.md#gatilhoserversilent
      - alert: GatilhoBrokerSilent
        expr: max(gatilho_brokers_silent) > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "A Kafka broker does not answer"
          runbook: docs/operating/runbook.md#gatilhobrokersilent
      - alert: GatilhoTopicUnsafe
        expr: max(gatilho_topic_problems) > 0
        labels: { severity: warning }
        annotations:
          summary: "A topic's settings could lose records"
          runbook: docs/operating/runbook.md#gatilhotopicunsafe
      - alert: GatilhoWorkWaiting
        expr: gatilho_waiting_seconds > 60
        labels: { severity: critical }
        annotations:
          summary: "Work has waited over a minute in {{ $labels.lane }}"
          runbook: docs/operating/runbook.md#gatilhoworkwaiting
      - alert: GatilhoLagging
        expr: gatilho_lag_records > 50000
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "Lane {{ $labels.lane }} is {{ $value }} records behind"
          runbook: docs/operating/runbook.md#gatilholagging
      - alert: GatilhoOutboxStuck
        expr: min_over_time(gatilho_outbox_depth[2m]) > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Partition {{ $labels.partition }} has events that are not being published"
          runbook: docs/operating/runbook.md#gatilhooutboxstuck
      - alert: GatilhoSlowKnocks
        expr: histogram_quantile(0.99, sum by (le) (rate(gatilho_quote_to_event_seconds_bucket[5m]))) > 2
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "One event in a hundred takes more than two seconds"
          runbook: docs/operating/runbook.md#gatilhoslowknocks
      - alert: GatilhoFeedSilent
        expr: min(gatilho_feed_age_seconds) > 300 and on () (hour() >= 14 < 20) and on () (day_of_week() >= 1 <= 5)
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "No quote has come for five minutes, in trading hours"
          runbook: docs/operating/runbook.md#gatilhofeedsilent
      - alert: GatilhoFeedDown
        expr: min by (feed) (gatilho_feed_up) == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The feed {{ $labels.feed }} is failing, silent or lacks something"
          runbook: docs/operating/runbook.md#gatilhofeeddown
      - alert: GatilhoDestinationDown
        expr: max by (destination) (gatilho_destination_up) == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Notices do not reach {{ $labels.destination }}"
          runbook: docs/operating/runbook.md#gatilhodestinationdown
      - alert: GatilhoNoticesSetAside
        expr: max by (destination) (gatilho_notices_set_aside) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.destination }} has refused {{ $value }} notices"
          runbook: docs/operating/runbook.md#gatilhonoticessetaside
      - alert: GatilhoDayOverdue
        expr: max(gatilho_day_overdue) == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "A day is past its cut-off and cannot end by itself, so nothing due on it has settled"
          runbook: docs/operating/runbook.md#gatilhodayoverdue
      - alert: GatilhoMarksAwaited
        expr: max(gatilho_marks_awaited) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "The day is past its cut-off, and waits for {{ $value }} marks that contracts are valued on"
          runbook: docs/operating/runbook.md#gatilhomarksawaited
      - alert: GatilhoDoubts
        expr: sum(gatilho_doubted_contracts) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Doubts stand on {{ $value }} contracts"
          runbook: docs/operating/runbook.md#gatilhodoubts
      - alert: GatilhoCashHeld
        expr: sum(gatilho_cash_held_reais) > 0
        for: 2h
        labels: { severity: critical }
        annotations:
          summary: 'R$ {{ $value | printf "%.2f" }} is held back, and some cash has been for two hours'
          runbook: docs/operating/runbook.md#gatilhocashheld
      - alert: GatilhoRejects
        expr: sum(increase(gatilho_rejects_total[10m])) > 0
        labels: { severity: warning }
        annotations:
          summary: "Records were refused"
          runbook: docs/operating/runbook.md#gatilhorejects
      - alert: GatilhoValuationPending
        expr: sum(increase(gatilho_events_total{type="valuation_pending"}[30m])) > 0
        labels: { severity: warning }
        annotations:
          summary: "Contracts are waiting for a price"
          runbook: docs/operating/runbook.md#gatilhovaluationpending
      - alert: GatilhoSuspectPrice
        expr: sum by (kind) (increase(gatilho_alerts_total{kind=~"suspect_.*|sources_disagree|price_not_positive|quote_on_closed_day|indication_differs"}[30m])) > 0
        labels: { severity: warning }
        annotations:
          summary: "A price needs looking at: {{ $labels.kind }}"
          runbook: docs/operating/runbook.md#gatilhosuspectprice
      - alert: GatilhoDataMissing
        expr: sum by (kind) (increase(gatilho_alerts_total{kind=~"missing_action|mark_missing|never_priced"}[30m])) > 0
        labels: { severity: warning }
        annotations:
          summary: "Data that live contracts read has not come: {{ $labels.kind }}"
          runbook: docs/operating/runbook.md#gatilhodatamissing
      - alert: GatilhoContractHeld
        expr: sum(increase(gatilho_alerts_total{kind="contract_held"}[30m])) > 0
        labels: { severity: critical }
        annotations:
          summary: "A contract's evaluation failed"
          runbook: docs/operating/runbook.md#gatilhocontractheld
      - alert: GatilhoArchiveFailed
        expr: sum(increase(gatilho_alerts_total{kind="archive_failed"}[30m])) > 0
        labels: { severity: critical }
        annotations:
          summary: "The archive cannot be used"
          runbook: docs/operating/runbook.md#gatilhoarchivefailed
      - alert: GatilhoJournalFailed
        expr: sum(increase(gatilho_alerts_total{kind="journal_failed"}[30m])) > 0
        labels: { severity: critical }
        annotations:
          summary: "The journal's files are missing, or cannot be written"
          runbook: docs/operating/runbook.md#gatilhojournalfailed
      - alert: GatilhoRecordsSkipped
        expr: sum(increase(gatilho_alerts_total{kind="records_skipped"}[30m])) > 0
        labels: { severity: critical }
        annotations:
          summary: "Records left their topic before they were read"
          runbook: docs/operating/runbook.md#gatilhorecordsskipped
