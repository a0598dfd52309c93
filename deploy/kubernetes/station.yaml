# One station. Apply it once to each station's namespace, which holds a ConfigMap "station" with
# its station.toml. See docs/deployment.md.
apiVersion: v1
kind: Service
metadata:
  name: edge-mlu
  labels: &labels
    app.kubernetes.io/name: edge-mlu
spec:
  clusterIP: None
  selector: *labels
  ports:
    - { name: opcua, port: 4840 }
    - { name: modbus, port: 5502 }
    - { name: http, port: 9464 }
---
# A StatefulSet stops the old pod before it starts the new one, and keeps the volume.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: edge-mlu
  labels: &labels
    app.kubernetes.io/name: edge-mlu
spec:
  serviceName: edge-mlu
  replicas: 1 # never more: each would poll, total and write back on its own
  selector:
    matchLabels: *labels
  template:
    metadata:
      labels: *labels
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      # A skid that has lost its uplink goes on metering, and its pod must stay where it is.
      tolerations:
        - { key: node.kubernetes.io/unreachable, operator: Exists, effect: NoExecute }
        - { key: node.kubernetes.io/not-ready, operator: Exists, effect: NoExecute }
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: edge-mlu
          image: registry.example/edge-mlu:0.1.0 # your own build
          # On an empty volume its totals are held back until they are accepted.
          args: [run, /etc/edge-mlu/station.toml, --expect-store]
          envFrom:
            - secretRef: { name: station, optional: true } # for password_env
          ports:
            - { name: opcua, containerPort: 4840 }
            - { name: modbus, containerPort: 5502 }
            - { name: http, containerPort: 9464 }
          startupProbe:
            httpGet: &health { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 150
          readinessProbe:
            httpGet: *health
            timeoutSeconds: 5
          livenessProbe:
            httpGet: *health
            timeoutSeconds: 5
            failureThreshold: 6
          # No CPU limit: throttling would make scans late.
          resources:
            requests: { cpu: 250m, memory: 384Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - { name: station, mountPath: /etc/edge-mlu, readOnly: true }
            - { name: records, mountPath: /var/lib/edge-mlu }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: station
          configMap: { name: station }
        - name: tmp
          emptyDir: { sizeLimit: 64Mi }
  volumeClaimTemplates:
    - metadata:
        name: records
      spec:
        accessModes: [ReadWriteOnce] # a local or block volume: SQLite is not safe on NFS
        resources:
          requests: { storage: 2Gi }
