version: 2
seeds:
  - name: customers
    columns:
      - name: id
        data_tests: [unique, not_null]
      - name: email
        data_tests:
          - unique:
              config:
                where: "status = 'active'"
          - not_null:
              config:
                enabled: false
      - name: status
        data_tests:
          - accepted_values:
              values: [active, gone]
          - is_tidy:
              config:
                severity: warn
  - name: orders
    data_tests:
      - dbt_utils.unique_combination_of_columns:
          combination_of_columns: [id, line]
    constraints:
      - type: check
        expression: amount >= 0
    columns:
      - name: customer
        data_tests:
          - not_null:
              where: amount > 100
          - relationships:
              to: ref('customers')
              field: id
              config:
                where: amount > 0
models:
  - name: revenue
    columns:
      - name: day
        data_tests: [unique]
