{{- $daemon := .Values.daemon -}}
{{- $selector := include "omloop.daemonSelector" . -}}
{{- if and $daemon.acceptOrders (ne (default "automatic" $daemon.mode) "advisory") -}}
  {{- fail "daemon.acceptOrders needs daemon.mode: advisory." -}}
{{- end -}}
apiVersion: apps/v1
kind: Deployment
{{ include "omloop.metadata" (dict "root" .) }}
spec:
  {{- if not .Values.keda.enabled }}
  replicas: {{ int .Values.replicas }}
  {{- end }}
  # An old pod goes on answering until its successor has compiled the search.
  strategy:
    type: RollingUpdate
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  selector:
    matchLabels:
      {{- $selector | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (fromYaml $selector) (include "omloop.labels" . | fromYaml) .Values.podLabels | toYaml | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      {{- include "omloop.pod" . | nindent 6 }}
      terminationGracePeriodSeconds: {{ $daemon.budget | float64 | ceil | add 30 }}
      topologySpreadConstraints:
        {{- with .Values.topologySpreadConstraints }}
        {{- toYaml . | nindent 8 }}
        {{- else }}
        {{- range list "kubernetes.io/hostname" "topology.kubernetes.io/zone" }}
        - topologyKey: {{ . }}
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- $selector | nindent 14 }}
        {{- end }}
        {{- end }}
      containers:
        - name: omloop
          {{- include "omloop.container" . | nindent 10 }}
          args: [run]
          env:
            {{- include "omloop.kafkaEnv" . | trim | nindent 12 }}
            {{- range $name, $value := dict
              "SESSION_TIMEOUT" .Values.kafka.sessionTimeout
              "CLOCK" $daemon.clock
              "MODE" (default "automatic" $daemon.mode)
              "ACCEPT_ORDERS" (default 0 $daemon.acceptOrders)
              "BUDGET" $daemon.budget
              "MAX_BUDGET" $daemon.maxBudget
              "IDLE_BUDGET" $daemon.idleBudget
              "BATCH" $daemon.batch
              "METHOD" $daemon.method
              "SEED" $daemon.seed
              "KEEP_HOURS" $daemon.keepHours
              "LOG_LEVEL" $daemon.logLevel
              "HTTP_HOST" .Values.http.host
              "HTTP_PORT" .Values.http.port
              "HTTP_TOKEN_FILE" "/etc/omloop/http/token"
              "HTTP_WRITE" (default false .Values.http.write)
              "CACHE_DIR" "/var/cache/omloop"
            }}
            - name: OMLOOP_{{ $name }}
              value: {{ include "omloop.text" $value }}
            {{- end }}
            {{- with .Values.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            - name: http
              containerPort: {{ int .Values.http.port }}
          # Only readiness depends on Kafka and on the compiler: a restart would help with neither.
          {{- range $probe, $path := dict "startup" "/healthz" "liveness" "/healthz" "readiness" "/readyz" }}
          {{ $probe }}Probe:
            httpGet:
              path: {{ $path }}
              port: http
            {{- with get $.Values.probes $probe }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          {{- end }}
          {{- with .Values.resources }}
          resources:
            {{- toYaml . | nindent 12 }}
          {{- end }}
          volumeMounts:
            - name: cache
              mountPath: /var/cache/omloop
            - name: token
              mountPath: /etc/omloop/http
              readOnly: true
            {{- include "omloop.mounts" . | nindent 12 }}
      volumes:
        - name: cache
          {{- .Values.cacheVolume | default (dict "emptyDir" (dict "sizeLimit" "256Mi")) | toYaml | nindent 10 }}
        - name: token
          secret:
            secretName: {{ include "omloop.tokenSecret" . | quote }}
            defaultMode: 0440
            items:
              - key: {{ .Values.http.token.key | quote }}
                path: token
        {{- include "omloop.volumes" . | nindent 8 }}
