# One proxy at a time, because it alone remembers where each study and job is. The secret
# "carina-certificate" holds carina.pem: the chain and its key.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: carina-proxy
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: carina-proxy}
  template:
    metadata:
      labels: {app: carina-proxy}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 99
        fsGroup: 99
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: haproxy
          image: haproxy:2.8
          ports:
            - {name: https, containerPort: 8443}
          env:
            - {name: CARINA_PROXY_BIND, value: ":8443"}
            - {name: CARINA_PROXY_CERTIFICATE, value: /etc/carina/carina.pem}
            # HAProxy's resolver takes only whole names.
            - {name: CARINA_NODE_1, value: "carina-0.carina.carina.svc.cluster.local:8642"}
            - {name: CARINA_NODE_2, value: "carina-1.carina.carina.svc.cluster.local:8642"}
          resources:
            requests: {cpu: 500m, memory: 256Mi}
            limits: {memory: 512Mi}
          readinessProbe:
            tcpSocket: {port: https}
            periodSeconds: 2
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: configuration, mountPath: /usr/local/etc/haproxy}
            - {name: certificate, mountPath: /etc/carina}
      volumes:
        - name: configuration
          configMap: {name: carina-proxy}
        - name: certificate
          secret: {secretName: carina-certificate, defaultMode: 0440}
---
apiVersion: v1
kind: Service
metadata:
  name: carina-proxy
spec:
  type: LoadBalancer
  # Keeps the client's address, for the audit log and for locking out guessers.
  externalTrafficPolicy: Local
  selector: {app: carina-proxy}
  ports:
    - {name: https, port: 443, targetPort: https}
