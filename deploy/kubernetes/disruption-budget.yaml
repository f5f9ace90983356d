apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: knapwindow
  labels:
    app.kubernetes.io/name: knapwindow
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: knapwindow
