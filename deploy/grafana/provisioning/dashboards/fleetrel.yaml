apiVersion: 1

providers:
  - name: fleetrel
    type: file
    allowUiUpdates: true
    options:
      # Where deploy/grafana/dashboards is mounted or copied.
      path: /var/lib/grafana/dashboards/fleetrel
