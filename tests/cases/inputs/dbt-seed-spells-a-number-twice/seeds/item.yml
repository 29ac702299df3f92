version: 2
seeds:
  - name: item
    columns:
      - name: v
        tests: [unique]
