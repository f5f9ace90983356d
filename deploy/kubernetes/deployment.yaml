apiVersion: apps/v1
kind: Deployment
metadata:
  name: knapwindow
  labels:
    app.kubernetes.io/name: knapwindow
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: knapwindow
  template:
    metadata:
      labels:
        app.kubernetes.io/name: knapwindow
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8000"
    spec:
      # The Service would otherwise set KNAPWINDOW_PORT=tcp://... over the image's own value.
      enableServiceLinks: false
      automountServiceAccountToken: false
      # The pause below, and up to 10 s for the last snapshots.
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: knapwindow
      containers:
        - name: knapwindow
          image: knapwindow
          args: [serve, --config, /etc/knapwindow/knapwindow.toml]
          envFrom:
            - secretRef:
                name: knapwindow
                optional: true
          ports:
            - name: http
              containerPort: 8000
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          lifecycle:
            # Requests keep coming for a moment after a pod is told to stop.
            preStop:
              exec:
                command: [sleep, "5"]
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 1Gi}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: config, mountPath: /etc/knapwindow, readOnly: true}
            # The warmed kernels are copied here, because Numba reads no cache that it cannot write.
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: config
          configMap:
            name: knapwindow
        - name: tmp
          emptyDir:
            sizeLimit: 256Mi
