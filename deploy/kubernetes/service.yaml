apiVersion: v1
kind: Service
metadata:
  name: knapwindow
  labels:
    app.kubernetes.io/name: knapwindow
spec:
  selector:
    app.kubernetes.io/name: knapwindow
  ports:
    - name: http
      port: 80
      targetPort: http
