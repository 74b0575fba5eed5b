# After a change: promtool test rules arbwatch.rules.test.yml

groups:
  - name: arbwatch-findings
    rules:
      # No `for`: the daemon has already seen it twice. Looking back bridges a failed scrape or a
      # restart, which would otherwise resolve the alert and page again.
      - alert: ArbwatchExecutableFinding
        expr: last_over_time(arbwatch_confirmed_findings[2m]) > 0
        labels:
          severity: page
        annotations:
          summary: "Executable {{ $labels.kind }} arbitrage in {{ $labels.market }}"
          description: >-
            {{ range printf "arbwatch_best_profit{instance=%q,market=%q,kind=%q,grade='executable'}"
            $labels.instance $labels.market $labels.kind | query -}}
            Sure profit {{ printf "%.8g" .Value }} {{ .Labels.currency }}.
            {{ end }}The status page has the legs.
          runbook_url: docs/runbook.md#arbwatchexecutablefinding

      - alert: ArbwatchIndicativeFinding
        expr: last_over_time(arbwatch_open_findings{grade="indicative"}[2m]) > 0
        for: 5m
        labels:
          severity: info
        annotations:
          summary: "Indicative {{ $labels.kind }} arbitrage in {{ $labels.market }}"
          runbook_url: docs/runbook.md#arbwatchindicativefinding

      - alert: ArbwatchScansUndecided
        expr: arbwatch_markets{verdict="undecided"} > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "Scans of {{ $labels.market }} ({{ $labels.kind }}) end without a verdict"
          runbook_url: docs/runbook.md#arbwatchscansundecided

      # Most feeds have some expiry that is unusable, so only a name with no other verdict counts.
      - alert: ArbwatchScansSkipped
        expr: >-
          arbwatch_markets{verdict="skipped"} > 0
          unless ignoring (verdict) arbwatch_markets{verdict!="skipped"} > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Every expiry of {{ $labels.market }} ({{ $labels.kind }}) is skipped"
          runbook_url: docs/runbook.md#arbwatchscansskipped

  - name: arbwatch-sources
    rules:
      - alert: ArbwatchSourceSilent
        expr: >-
          time() - arbwatch_source_last_success_timestamp_seconds
          > clamp_min(3 * arbwatch_source_interval_seconds, 60)
          and arbwatch_source_open == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Source {{ $labels.source }} does not answer"
          runbook_url: docs/runbook.md#arbwatchsourcesilent

      - alert: ArbwatchSourceFrozen
        expr: >-
          time() - arbwatch_source_last_snapshot_timestamp_seconds
          > clamp_min(3 * arbwatch_source_interval_seconds, 300)
          and arbwatch_source_open == 1 and arbwatch_source_up == 1
        for: 25m
        labels:
          severity: warning
        annotations:
          summary: "Source {{ $labels.source }} answers, but brings no new quotes"
          runbook_url: docs/runbook.md#arbwatchsourcefrozen

      - alert: ArbwatchSourceUnreadable
        expr: increase(arbwatch_source_failures_total[15m]) > 0
        labels:
          severity: info
        annotations:
          summary: "Source {{ $labels.source }} could not read a file or a symbol"
          runbook_url: docs/runbook.md#arbwatchsourceunreadable

  - name: arbwatch-service
    rules:
      - alert: ArbwatchDown
        expr: up{job="arbwatch"} == 0 or absent(up{job="arbwatch"})
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: arbwatch is down, so no market is watched
          runbook_url: docs/runbook.md#arbwatchdown

      - alert: ArbwatchDatabaseUnavailable
        expr: arbwatch_database_up == 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: arbwatch cannot write to its database, so no new quotes are scanned
          runbook_url: docs/runbook.md#arbwatchdatabaseunavailable

      - alert: ArbwatchWritesRefused
        expr: increase(arbwatch_refused_writes_total[1h]) > 0
        labels:
          severity: warning
        annotations:
          summary: The database refused a snapshot or a verdict, which is lost
          runbook_url: docs/runbook.md#arbwatchwritesrefused

      - alert: ArbwatchReloadRefused
        expr: arbwatch_config_last_reload_successful == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: arbwatch refused its new configuration, and would not start with it
          runbook_url: docs/runbook.md#arbwatchreloadrefused

      - alert: ArbwatchNotificationsStuck
        expr: arbwatch_pending_notifications > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "Notifications to {{ $labels.channel }} do not arrive"
          runbook_url: docs/runbook.md#arbwatchnotificationsstuck

      - alert: ArbwatchClusterAway
        expr: arbwatch_cluster_up == 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: arbwatch scans on its own machine, for want of its cluster
          runbook_url: docs/runbook.md#arbwatchclusteraway
