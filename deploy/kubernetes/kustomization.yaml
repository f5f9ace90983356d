apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - service.yaml
  - disruption-budget.yaml
# The generated name ends in a hash of the file, so a change of settings rolls the pods.
configMapGenerator:
  - name: knapwindow
    files:
      - knapwindow.toml
images:
  - name: knapwindow
    newName: registry.example.org/knapwindow
    newTag: 0.1.0
