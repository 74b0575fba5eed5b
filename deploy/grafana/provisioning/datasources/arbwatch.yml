apiVersion: 1

datasources:
  - name: arbwatch Prometheus
    uid: arbwatch-prometheus
    type: prometheus
    access: proxy
    url: http://127.0.0.1:9090
    jsonData:
      timeInterval: 15s  # the scrape interval

  # The role is made by ../../reader.sql. Its password comes from Grafana's environment.
  - name: arbwatch PostgreSQL
    uid: arbwatch-postgres
    type: grafana-postgresql-datasource
    url: 127.0.0.1:5432
    user: arbwatch_reader
    jsonData:
      database: arbwatch
      sslmode: disable
      postgresVersion: 1500
    secureJsonData:
      password: $ARBWATCH_READER_PASSWORD
