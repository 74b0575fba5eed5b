# promtool test rules arbwatch.rules.test.yml
# Each series has one value a minute. A case says when its alert must fire and when it must not.

rule_files: [arbwatch.rules.yml]
evaluation_interval: 1m

tests:
  - name: a confirmed finding pages at once, outlasts a failed scrape, and resolves
    interval: 1m
    input_series:
      - series: arbwatch_confirmed_findings{instance="a",market="DIA",kind="joint"}
        values: 0 0 1 stale 1 0
      - series: arbwatch_open_findings{instance="a",market="DIA",kind="joint",grade="executable"}
        values: 0 1 1 stale 1 0
      - series: arbwatch_best_profit{instance="a",market="DIA",kind="joint",grade="executable",currency="USD"}
        values: _ 90 1250.5 stale 90 stale
      - series: arbwatch_best_profit{instance="a",market="DIA",kind="joint",grade="indicative",currency="USD"}
        values: 7x5
    alert_rule_test:
      - {eval_time: 1m, alertname: ArbwatchExecutableFinding}
      - eval_time: 2m
        alertname: ArbwatchExecutableFinding
        exp_alerts:
          - exp_labels: {severity: page, instance: a, market: DIA, kind: joint}
            exp_annotations:
              summary: Executable joint arbitrage in DIA
              description: Sure profit 1250.5 USD. The status page has the legs.
              runbook_url: docs/runbook.md#arbwatchexecutablefinding
      - eval_time: 3m
        alertname: ArbwatchExecutableFinding
        exp_alerts:
          - exp_labels: {severity: page, instance: a, market: DIA, kind: joint}
            exp_annotations:
              summary: Executable joint arbitrage in DIA
              description: The status page has the legs.
              runbook_url: docs/runbook.md#arbwatchexecutablefinding
      - {eval_time: 5m, alertname: ArbwatchExecutableFinding}

  - name: an indicative finding informs once it lasts
    interval: 1m
    input_series:
      - {series: 'arbwatch_open_findings{market="IBM",kind="single",grade="indicative"}', values: 1x6 0}
      - {series: 'arbwatch_open_findings{market="CVX",kind="single",grade="executable"}', values: 1x7}
    alert_rule_test:
      - {eval_time: 4m, alertname: ArbwatchIndicativeFinding}
      - eval_time: 5m
        alertname: ArbwatchIndicativeFinding
        exp_alerts:
          - exp_labels: {severity: info, market: IBM, kind: single, grade: indicative}
            exp_annotations:
              summary: Indicative single arbitrage in IBM
              runbook_url: docs/runbook.md#arbwatchindicativefinding
      - {eval_time: 7m, alertname: ArbwatchIndicativeFinding}

  - name: any undecided expiry warns, but skipped ones only if they are all there is
    interval: 1m
    input_series:
      - {series: 'arbwatch_markets{market="DIA",kind="joint",verdict="skipped"}', values: 4x20}
      - {series: 'arbwatch_markets{market="DIA",kind="single",verdict="clean"}', values: 4x20}
      - {series: 'arbwatch_markets{market="SPX",kind="single",verdict="skipped"}', values: 1x20}
      - {series: 'arbwatch_markets{market="SPX",kind="single",verdict="clean"}', values: 9x20}
      - {series: 'arbwatch_markets{market="SPX",kind="single",verdict="undecided"}', values: 1x11 stale}
    alert_rule_test:
      - {eval_time: 9m, alertname: ArbwatchScansUndecided}
      - eval_time: 10m
        alertname: ArbwatchScansUndecided
        exp_alerts:
          - exp_labels: {severity: warning, market: SPX, kind: single, verdict: undecided}
            exp_annotations:
              summary: Scans of SPX (single) end without a verdict
              runbook_url: docs/runbook.md#arbwatchscansundecided
      - {eval_time: 12m, alertname: ArbwatchScansUndecided}
      - {eval_time: 14m, alertname: ArbwatchScansSkipped}
      - eval_time: 15m
        alertname: ArbwatchScansSkipped
        exp_alerts:
          - exp_labels: {severity: warning, market: DIA, kind: joint, verdict: skipped}
            exp_annotations:
              summary: Every expiry of DIA (joint) is skipped
              runbook_url: docs/runbook.md#arbwatchscansskipped

  - name: a source is silent or frozen by its own interval, and not while its venue is closed
    interval: 1m
    input_series:
      - {series: 'arbwatch_source_last_success_timestamp_seconds{source="dead"}', values: 0x40}
      - {series: 'arbwatch_source_last_snapshot_timestamp_seconds{source="dead"}', values: 0x40}
      - {series: 'arbwatch_source_interval_seconds{source="dead"}', values: 60x40}
      - {series: 'arbwatch_source_open{source="dead"}', values: 1x40}
      - {series: 'arbwatch_source_up{source="dead"}', values: 0x40}
      - {series: 'arbwatch_source_last_success_timestamp_seconds{source="frozen"}', values: 0+60x40}
      - {series: 'arbwatch_source_last_snapshot_timestamp_seconds{source="frozen"}', values: 0x34 2100x5}
      - {series: 'arbwatch_source_interval_seconds{source="frozen"}', values: 60x40}
      - {series: 'arbwatch_source_open{source="frozen"}', values: 1x40}
      - {series: 'arbwatch_source_up{source="frozen"}', values: 1x40}
      - {series: 'arbwatch_source_last_success_timestamp_seconds{source="hourly"}', values: 0x40}
      - {series: 'arbwatch_source_last_snapshot_timestamp_seconds{source="hourly"}', values: 0x40}
      - {series: 'arbwatch_source_interval_seconds{source="hourly"}', values: 3600x40}
      - {series: 'arbwatch_source_open{source="hourly"}', values: 1x40}
      - {series: 'arbwatch_source_up{source="hourly"}', values: 1x40}
      - {series: 'arbwatch_source_last_success_timestamp_seconds{source="closed"}', values: 0x40}
      - {series: 'arbwatch_source_last_snapshot_timestamp_seconds{source="closed"}', values: 0x40}
      - {series: 'arbwatch_source_interval_seconds{source="closed"}', values: 60x40}
      - {series: 'arbwatch_source_open{source="closed"}', values: 0x40}
      - {series: 'arbwatch_source_up{source="closed"}', values: 1x40}
    alert_rule_test:
      - {eval_time: 8m, alertname: ArbwatchSourceSilent}
      - eval_time: 9m
        alertname: ArbwatchSourceSilent
        exp_alerts:
          - exp_labels: {severity: warning, source: dead}
            exp_annotations:
              summary: Source dead does not answer
              runbook_url: docs/runbook.md#arbwatchsourcesilent
      - {eval_time: 30m, alertname: ArbwatchSourceFrozen}
      - eval_time: 31m
        alertname: ArbwatchSourceFrozen
        exp_alerts:
          - exp_labels: {severity: warning, source: frozen}
            exp_annotations:
              summary: Source frozen answers, but brings no new quotes
              runbook_url: docs/runbook.md#arbwatchsourcefrozen
      - {eval_time: 35m, alertname: ArbwatchSourceFrozen}

  - name: a single failure is told for a while
    interval: 1m
    input_series:
      - {series: 'arbwatch_source_failures_total{source="drop"}', values: 3 3 4x70}
      - {series: arbwatch_refused_writes_total, values: 0 0 1x70}
    alert_rule_test:
      - {eval_time: 1m, alertname: ArbwatchSourceUnreadable}
      - eval_time: 2m
        alertname: ArbwatchSourceUnreadable
        exp_alerts:
          - exp_labels: {severity: info, source: drop}
            exp_annotations:
              summary: Source drop could not read a file or a symbol
              runbook_url: docs/runbook.md#arbwatchsourceunreadable
      - {eval_time: 18m, alertname: ArbwatchSourceUnreadable}
      - {eval_time: 1m, alertname: ArbwatchWritesRefused}
      - eval_time: 30m
        alertname: ArbwatchWritesRefused
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The database refused a snapshot or a verdict, which is lost
              runbook_url: docs/runbook.md#arbwatchwritesrefused
      - {eval_time: 63m, alertname: ArbwatchWritesRefused}

  - name: the daemon is down when scrapes fail or its job is gone, but not for a restart
    interval: 1m
    input_series:
      - {series: 'up{job="arbwatch",instance="a"}', values: 1 0 1 0 0 0 1 stale}
      - {series: 'up{job="node",instance="b"}', values: 0x10}
    alert_rule_test:
      - {eval_time: 1m, alertname: ArbwatchDown}
      - eval_time: 5m
        alertname: ArbwatchDown
        exp_alerts:
          - exp_labels: {severity: warning, job: arbwatch, instance: a}
            exp_annotations: &down
              summary: arbwatch is down, so no market is watched
              runbook_url: docs/runbook.md#arbwatchdown
      - {eval_time: 6m, alertname: ArbwatchDown}
      - eval_time: 9m
        alertname: ArbwatchDown
        exp_alerts:
          - {exp_labels: {severity: warning, job: arbwatch}, exp_annotations: *down}

  - name: the service's troubles warn once they last
    interval: 1m
    input_series:
      - {series: arbwatch_database_up, values: 0x11 1}
      - {series: arbwatch_config_last_reload_successful, values: 0x11 1}
      - {series: arbwatch_cluster_up, values: 0x11 1}
      - {series: 'arbwatch_pending_notifications{channel="desk"}', values: 2x11 0}
    alert_rule_test:
      - {eval_time: 1m, alertname: ArbwatchDatabaseUnavailable}
      - eval_time: 2m
        alertname: ArbwatchDatabaseUnavailable
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: arbwatch cannot write to its database, so no new quotes are scanned
              runbook_url: docs/runbook.md#arbwatchdatabaseunavailable
      - {eval_time: 4m, alertname: ArbwatchReloadRefused}
      - eval_time: 5m
        alertname: ArbwatchReloadRefused
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: arbwatch refused its new configuration, and would not start with it
              runbook_url: docs/runbook.md#arbwatchreloadrefused
      - {eval_time: 9m, alertname: ArbwatchClusterAway}
      - eval_time: 10m
        alertname: ArbwatchClusterAway
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: arbwatch scans on its own machine, for want of its cluster
              runbook_url: docs/runbook.md#arbwatchclusteraway
      - {eval_time: 9m, alertname: ArbwatchNotificationsStuck}
      - eval_time: 10m
        alertname: ArbwatchNotificationsStuck
        exp_alerts:
          - exp_labels: {severity: warning, channel: desk}
            exp_annotations:
              summary: Notifications to desk do not arrive
              runbook_url: docs/runbook.md#arbwatchnotificationsstuck
    promql_expr_test:
      - {eval_time: 12m, expr: 'ALERTS{alertname!="ArbwatchDown"}'}
