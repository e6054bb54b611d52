# kubectl apply -k deploy. It stands above kubernetes/ so that it can reach the proxy's configuration.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: carina
resources:
  - kubernetes/nodes.yaml
  - kubernetes/proxy.yaml
configMapGenerator:
  - name: carina-proxy
    files: [haproxy/haproxy.cfg]
images:
  # Set newName to wherever you have pushed the image.
  - name: carina
    newTag: 0.1.0
