# Bowline as a cluster's caching resolver: in each pod, a resolver and the collector on one cache.
# Untested: this has not been applied to a cluster. Build the image from the Dockerfile first.
apiVersion: v1
kind: ConfigMap
metadata:
  name: bowline
data:
  config.lua: |
    net.listen('0.0.0.0', 5053)
    net.listen('0.0.0.0', 8453, {kind = 'webmgmt'})
    -- The pod may have no IPv6.
    pcall(net.listen, '::', 5053)
    pcall(net.listen, '::', 8453, {kind = 'webmgmt'})
    -- The private ranges are admitted anyway. If your pods have public addresses, as is usual with
    -- IPv6, add their range here.
    net.allow('100.64.0.0/10')
    cache.size = 100 * MB
    modules.load('prefetch')
    modules.load('serve_stale')
    -- The cluster's own names and reverse lookups go to its DNS service; put its address here.
    policy.add(policy.suffix(policy.STUB('10.96.0.10'),
      policy.todnames({'cluster.local', 'in-addr.arpa', 'ip6.arpa'})))
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: bowline
spec:
  replicas: 2
  selector:
    matchLabels: {app: bowline}
  template:
    metadata:
      labels: {app: bowline}
    spec:
      automountServiceAccountToken: false
      dnsPolicy: Default
      securityContext:
        runAsNonRoot: true
        runAsUser: 10053
        runAsGroup: 10053
        fsGroup: 10053
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: resolver
          image: bowline:0.2.0
          args: [serve, -n, -c, /etc/bowline/config.lua, /var/cache/bowline]
          ports:
            - {name: dns, containerPort: 5053, protocol: UDP}
            - {name: dns-tcp, containerPort: 5053, protocol: TCP}
            - {name: metrics, containerPort: 8453}
          # Queries keep coming until every node has heard that the Service has dropped this pod.
          lifecycle:
            preStop:
              exec: {command: [sleep, "10"]}
          # Loading large lists takes a while, and the other probes wait for this one.
          startupProbe:
            httpGet: {path: /health, port: metrics}
            periodSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: {path: /ready, port: metrics}
          livenessProbe:
            httpGet: {path: /health, port: metrics}
          resources:
            # The mapped cache counts towards a container's memory.
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/bowline}
            - {name: cache, mountPath: /var/cache/bowline}
            - {name: tmp, mountPath: /tmp}
        - name: collector
          image: bowline:0.2.0
          args: [gc, -c, /var/cache/bowline, -d, "1000"]
          resources:
            requests: {cpu: 10m, memory: 128Mi}
            limits: {memory: 384Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: cache, mountPath: /var/cache/bowline}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: config
          configMap: {name: bowline}
        - name: cache
          emptyDir: {}
        - name: tmp
          emptyDir: {}
---
apiVersion: v1
kind: Service
metadata:
  name: bowline
spec:
  ipFamilyPolicy: PreferDualStack
  selector: {app: bowline}
  ports:
    - {name: dns, port: 53, targetPort: dns, protocol: UDP}
    - {name: dns-tcp, port: 53, targetPort: dns-tcp, protocol: TCP}
