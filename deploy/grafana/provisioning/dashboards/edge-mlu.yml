apiVersion: 1

providers:
  - name: edge-mlu
    type: file
    folder: edge-mlu
    options:
      path: /etc/grafana/dashboards
