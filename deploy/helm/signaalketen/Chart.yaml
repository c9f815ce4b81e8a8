apiVersion: v2
name: signaalketen
description: Routes Vektis FS801 and FS802 fraud signals. It brings no database or broker.
version: 1.0.0
appVersion: 1.0.0
kubeVersion: ">=1.27.0-0"
