# Any flag of `leasestream worker` can stand here as LEASESTREAM_<FLAG>.
# Passwords belong in the Secret leasestream-passwords, under the same kind of name.
apiVersion: v1
kind: ConfigMap
metadata:
  name: leasestream-settings
  labels: {app.kubernetes.io/name: leasestream}
data:
  LEASESTREAM_CATALOG: /etc/leasestream/catalog.yaml
  LEASESTREAM_KAFKA: kafka:9092
  LEASESTREAM_REDIS: redis://redis:6379/0
  LEASESTREAM_HTTP: 0.0.0.0:8080
  # For Prometheus, which cannot get a token from a pod's annotations. The Service leaves this port out.
  LEASESTREAM_METRICS_HTTP: 0.0.0.0:8081
