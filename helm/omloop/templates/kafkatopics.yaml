{{- if .Values.strimzi.enabled -}}
{{- $strimzi := .Values.strimzi -}}
{{- $labels := dict "strimzi.io/cluster" (required "Set strimzi.cluster to the name of your Kafka resource." $strimzi.cluster) -}}
{{- /* The operator deletes a topic with its resource, and the state topic holds the only copy of each plan. */ -}}
{{- $kept := dict "helm.sh/resource-policy" "keep" -}}
{{- $deleting := dict "cleanup.policy" "delete" "retention.ms" $strimzi.retentionMs -}}
{{- $compacted := dict "cleanup.policy" "compact" "segment.bytes" 33554432 "segment.ms" 3600000 -}}
{{- $everywhere := dict "min.insync.replicas" (ge (int $strimzi.replicas) 3 | ternary 2 1) -}}
{{- range $topic, $own := dict "events" $deleting "revisions" $deleting "rejected" $deleting "duties" $compacted "orders" $compacted "state" $compacted }}
{{- $name := printf "%s.%s" $.Values.kafka.prefix $topic }}
{{- /* Named after the topic, because Strimzi cannot rename one: a new prefix must give new resources. */}}
{{- $suffix := printf "%s-%s" $topic (sha256sum $name | trunc 6) }}
---
apiVersion: {{ $strimzi.apiVersion }}
kind: KafkaTopic
{{ include "omloop.metadata" (dict "root" $ "suffix" $suffix "namespace" $strimzi.namespace "labels" $labels "annotations" $kept) }}
spec:
  topicName: {{ quote $name }}
  partitions: {{ int $.Values.kafka.partitions }}
  replicas: {{ int $strimzi.replicas }}
  config:
    {{- range $setting, $value := mergeOverwrite (dict) $everywhere $own $strimzi.config }}
    {{ $setting }}: {{ include "omloop.text" $value }}
    {{- end }}
{{- end }}
{{- end }}
