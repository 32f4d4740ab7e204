apiVersion: apps/v1
kind: Deployment
metadata:
  name: leasestream-worker
  labels: {app.kubernetes.io/name: leasestream}
spec:
  # Workers share the input topic's partitions. Those beyond the number of partitions stand by.
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: leasestream}
  template:
    metadata:
      labels: {app.kubernetes.io/name: leasestream}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8081"
    spec:
      automountServiceAccountToken: false
      # Service links would set LEASESTREAM_* variables, which the worker reads as settings.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: leasestream}
      initContainers:
        # On another model of CPU than the build's, the kernels are compiled again, and must be written.
        - name: copy-kernels
          image: leasestream:local
          command: [cp, -R, /var/cache/leasestream/., /kernels]
          volumeMounts:
            - {name: kernels, mountPath: /kernels}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
      containers:
        - name: worker
          image: leasestream:local
          args: [worker]
          envFrom:
            - configMapRef: {name: leasestream-settings}
            - secretRef: {name: leasestream-passwords, optional: true}
          ports:
            - {name: http, containerPort: 8080}
            - {name: metrics, containerPort: 8081}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 4Gi}  # See "Sizing a worker" in docs/performance.md.
          volumeMounts:
            - {name: catalog, mountPath: /etc/leasestream, readOnly: true}
            - {name: kernels, mountPath: /var/cache/leasestream}
            - {name: tmp, mountPath: /tmp}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
      volumes:
        - {name: catalog, configMap: {name: leasestream-catalog}}
        - {name: kernels, emptyDir: {}}
        - {name: tmp, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: leasestream
  labels: {app.kubernetes.io/name: leasestream}
spec:
  selector: {app.kubernetes.io/name: leasestream}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: leasestream-worker
  labels: {app.kubernetes.io/name: leasestream}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: leasestream}
