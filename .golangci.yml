version: "2"
linters:
  default: standard
  enable: [errorlint, revive, unconvert]
  settings:
    revive:
      rules:
        - name: exported
        - name: package-comments
        - name: context-as-argument
        - name: error-return
        - name: indent-error-flow
formatters:
  enable: [gofmt]
