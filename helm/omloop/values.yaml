# Only kafka.bootstrap must be set. docs/kubernetes.md has examples.

image:
  # Built from deploy/Dockerfile.
  repository: omloop
  # Empty for the chart's appVersion. A digest goes before a tag.
  tag: ""
  digest: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

# Those past kafka.partitions stand idle. Ignored with keda.enabled.
replicas: 2

kafka:
  # HOST:PORT, or several with commas between them.
  bootstrap: ""
  # Starts the name of each topic, and is the consumer group. Each release on a cluster of brokers needs its own.
  prefix: omloop
  # For topics that do not exist yet. It cannot be changed afterwards.
  partitions: 4
  # Seconds until a silent replica loses its partitions.
  sessionTimeout: 10
  # Each {secret, key} names an entry of a Secret in the release's namespace, which is mounted as a file.
  tls:
    # Naming any Secret below also turns it on.
    enabled: false
    ca: {secret: "", key: ca.crt}
    cert: {secret: "", key: tls.crt}
    key: {secret: "", key: tls.key}
    keyPassword: {secret: "", key: password}
  sasl:
    # plain, scram-sha-256, scram-sha-512 or oauthbearer.
    mechanism: ""
    # With tokenUrl, these two are the client's id and secret.
    username: ""
    password: {secret: "", key: password}
    # For oauthbearer: either a token, or the place to get one.
    token: {secret: "", key: token}
    tokenUrl: ""
    scope: ""

# The flags of `omloop run` with these names.
daemon:
  clock: wall
  # With advisory, a repair is a proposal until it is accepted. To accept in the console, set http.write too.
  mode: automatic
  # In advisory mode, a repair with at most so many orders is accepted at once, if it cancels no train.
  acceptOrders: 0
  # A pod gets 30 seconds more than this to stop.
  budget: 2
  maxBudget: 60
  # 0 switches off the search that goes on after an unproved revision.
  idleBudget: 10
  batch: 250
  method: auto
  seed: 0
  keepHours: 48
  logLevel: info

http:
  # "::" on a cluster with only IPv6.
  host: 0.0.0.0
  port: 8080
  # Without a Secret, the chart makes a token and keeps it over upgrades. Name one if you render with `helm template`.
  token: {secret: "", key: token}
  # Let the console publish events. The daemon then needs the ACLs of `omloop publish` too.
  write: false

service:
  type: ClusterIP
  port: 8080
  annotations: {}

# No limit on CPU: a throttled search gets less done within its budget.
resources:
  requests:
    cpu: 1
    memory: 1Gi
  limits:
    memory: 2Gi

# The volume for the compiled search. Empty for an emptyDir, with which each new pod compiles for a minute or two.
cacheVolume: {}

probes:
  startup: {periodSeconds: 2, timeoutSeconds: 2, failureThreshold: 60}
  liveness: {periodSeconds: 10, timeoutSeconds: 5, failureThreshold: 6}
  readiness: {periodSeconds: 5, timeoutSeconds: 3, failureThreshold: 3}

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  seccompProfile:
    type: RuntimeDefault

securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]

podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

fullnameOverride: ""
serviceAccountName: ""
priorityClassName: ""
podLabels: {}
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
# Empty to spread the replicas over nodes and zones where there is room.
topologySpreadConstraints: []
extraEnv: []
extraVolumes: []
extraVolumeMounts: []

ingress:
  enabled: false
  className: ""
  host: ""
  # /metrics and the probes need no token, so they stay inside the cluster.
  paths: [/api]
  # Also let in exactly "/", which is the console.
  console: true
  tlsSecret: ""
  annotations: {}

networkPolicy:
  enabled: false
  # The peers that may reach the HTTP port. Add your Prometheus and your ingress controller.
  from:
    - podSelector: {}
  kafka:
    # The brokers, as peers. Empty for any address.
    to: []
    # Empty for the ports in kafka.bootstrap. Set it if the brokers advertise others.
    ports: []
  extraEgress: []

# These two need the Prometheus Operator. Give them the labels that your Prometheus selects.
serviceMonitor:
  enabled: false
  labels: {}
  interval: 15s

prometheusRule:
  enabled: false
  labels: {}
  # Where your copy of docs/monitoring.md is. Each alert then links to its remedy.
  runbookUrl: ""
  # Changes by alert, like OmloopTripsUncovered: {for: 1m, labels: {severity: critical}}, or {enabled: false}.
  overrides: {}

# A ConfigMap for Grafana's sidecar. One serves every release.
dashboard:
  enabled: false
  namespace: ""
  labels:
    grafana_dashboard: "1"
  annotations: {}

# Scales on the lag of the events topic, up to one replica for each partition.
keda:
  enabled: false
  minReplicas: 2
  # Waiting events for each replica.
  lagThreshold: 100
  # How long the lag must stay low before a replica goes. A new one takes minutes to become useful.
  scaleDownSeconds: 1800
  # A TriggerAuthentication of your own. Empty to give KEDA the daemon's credentials.
  authentication: ""

# The six topics as KafkaTopic resources. They outlive the release.
strimzi:
  enabled: false
  # kafka.strimzi.io/v1beta2 before Strimzi 0.49.
  apiVersion: kafka.strimzi.io/v1
  # The name of the Kafka resource, and the namespace that its topic operator watches.
  cluster: ""
  namespace: ""
  replicas: 3
  # For the topics that are not compacted.
  retentionMs: 604800000
  # More settings for every topic.
  config: {}
