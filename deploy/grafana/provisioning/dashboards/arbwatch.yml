apiVersion: 1

providers:
  - name: arbwatch
    folder: arbwatch
    type: file
    options:
      path: /etc/grafana/arbwatch
