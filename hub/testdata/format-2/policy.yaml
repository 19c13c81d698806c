default_action: deny
policies:
  - name: work
    match: {tool: work}
    rules: [{action: ask, message: work needs a look, kind: custom}]
  - name: quorum
    match: {tool: quorum}
    rules: [{action: ask, approvers: 2}]
  - name: once
    match: {tool: once}
    rules: [{action: allow, once: true}]
  - name: counted
    match: {tool: counted}
    rules:
      - {action: deny, when: {call_count: {gte: 2, window: 876000h}}}
      - {action: allow}
  - name: data
    match: {tool: routed}
    rules: [{action: ask, reviewers: ["group:dba"]}]
  - name: security
    match: {tool: routed}
    rules: [{action: ask, reviewers: ["group:security"]}]
