# A whole configuration. For a Prometheus that you already run, take the rule file and the job.

global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - arbwatch.rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["127.0.0.1:9093"]

scrape_configs:
  # The rules and the dashboards rely on this job's name.
  - job_name: arbwatch
    static_configs:
      - targets: ["127.0.0.1:9464"]
