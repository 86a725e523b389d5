# Grafana fills in these variables from its own environment. docs/feeds.md shows how to make the read-only role.
apiVersion: 1

datasources:
  - name: fleetrel
    uid: fleetrel
    type: grafana-postgresql-datasource
    access: proxy
    url: $FLEETREL_DB_ADDRESS # host:port
    user: $FLEETREL_DB_USER
    jsonData:
      database: $FLEETREL_DB_NAME
      sslmode: $FLEETREL_DB_SSLMODE # disable, require, verify-ca or verify-full
    secureJsonData:
      password: $FLEETREL_DB_PASSWORD
