# Set the image and the output, then:
#   kubectl create namespace breakwater
#   kubectl -n breakwater create secret generic breakwater --from-literal=token="$(openssl rand -hex 24)"
#   kubectl -n breakwater apply -f daemonset.yaml
apiVersion: v1
kind: ConfigMap
metadata:
  name: breakwater
data:
  config.yaml: |
    state: /var/lib/breakwater
    log_format: json
    http: { listen: "0.0.0.0:7373", token: { env: BREAKWATER_TOKEN } }
    inputs:
      - file:
          path: /var/log/pods/*/*/*.log
          exclude: /var/log/pods/breakwater_*/*/*.log
    checks:
      - antispam:
          threshold: 15000
          unban_iterations: 4
          rules:
            - name: system
              if: { op: equal, data: meta.namespace, values: [kube-system] }
              threshold: -1
    outputs:
      - http: { url: "http://logs.example:8080/ingest" }
---
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: breakwater
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: breakwater }
  template:
    metadata:
      labels: { app.kubernetes.io/name: breakwater }
    spec:
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 30
      tolerations:
        - operator: Exists
      containers:
        - name: breakwater
          image: breakwater:0.1.0
          args: [serve, -c, /etc/breakwater/config.yaml]
          env:
            - name: BREAKWATER_TOKEN
              valueFrom:
                secretKeyRef: { name: breakwater, key: token }
          ports:
            - { name: http, containerPort: 7373 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 90
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
          resources:
            requests: { cpu: 100m, memory: 192Mi }
            limits: { memory: 512Mi }
          securityContext:
            # The kubelet's logs belong to root, so root can read them without any capability.
            runAsUser: 0
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
          volumeMounts:
            - { name: config, mountPath: /etc/breakwater, readOnly: true }
            - { name: logs, mountPath: /var/log/pods, readOnly: true }
            - { name: state, mountPath: /var/lib/breakwater }
      volumes:
        - name: config
          configMap: { name: breakwater }
        - name: logs
          hostPath: { path: /var/log/pods }
        - name: state
          hostPath: { path: /var/lib/breakwater, type: DirectoryOrCreate }
