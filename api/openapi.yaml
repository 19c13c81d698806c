openapi: 3.0.3
info:
  title: Signoff
  version: "1"
  description: >-
    Three APIs on one queue. A request raised through any of them can be read and decided through the others, under
    the same id. Later releases only add routes and fields, so ignore those that you do not know.
    The hub ignores an unknown key in a body too, unless it evidently stands for a known one or contradicts an
    approval: that is a 400 which names the right key.
  license: {name: Apache-2.0}
security: [{token: []}]
tags:
  - {name: native, description: Signoff's own API.}
  - {name: rampart, description: What Rampart's clients speak.}
  - {name: harbormaster, description: What Harbormaster's clients speak.}
  - {name: operations}

paths:
  /api/tool-approvals:
    get:
      tags: [native]
      operationId: listRequests
      summary: List pending and settled requests (member)
      description: A page may be short or empty. Only a missing nextCursor means the end.
      parameters:
        - {name: status, in: query, schema: {type: string, enum: [pending, settled, approved, rejected, expired, cancelled, withdrawn]}}
        - {name: limit, in: query, description: For each of the two lists., schema: {type: integer, default: 200, minimum: 1, maximum: 1000}}
        - {name: cursor, in: query, schema: {type: string}}
        - {name: agent, in: query, description: A name or a DID., schema: {type: string}}
        - {name: tool, in: query, schema: {type: string}}
        - {name: runId, in: query, schema: {type: string}}
        - {name: idSuffix, in: query, schema: {type: string}}
        - {$ref: "#/components/parameters/mine"}
        - $ref: "#/components/parameters/periodSince"
        - $ref: "#/components/parameters/periodUntil"
        - {name: q, in: query, description: "Text in the id, tool, agent, run, arguments, reason or decider, in any case.", schema: {type: string}}
      responses:
        "200":
          description: Pending oldest first, and history by the latest decision first.
          content:
            application/json:
              schema:
                type: object
                required: [pending, history, pendingTotal]
                properties:
                  pending: {type: array, items: {$ref: "#/components/schemas/Request"}}
                  history: {type: array, items: {$ref: "#/components/schemas/Request"}}
                  pendingTotal: {type: integer}
                  nextCursor: {type: string}
        default: {$ref: "#/components/responses/Error"}
    post:
      tags: [native]
      operationId: ask
      summary: Ask whether a tool may run (agent)
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Ask"}}}}
      responses:
        "201": {$ref: "#/components/responses/Request"}
        "200":
          description: The stored request, if requestId is known or a grant approved it; or policy's leave to run.
          content:
            application/json:
              schema:
                oneOf:
                  - $ref: "#/components/schemas/Request"
                  - {type: object, required: [status], properties: {status: {type: string, enum: [allowed]}}}
        "403": {$ref: "#/components/responses/Error"}
        default: {$ref: "#/components/responses/Error"}
  /api/tool-approvals/reject:
    post:
      tags: [native]
      operationId: rejectAll
      summary: Reject all that one agent or one run has pending (admin)
      requestBody:
        required: true
        content:
          application/json:
            schema: {type: object, properties: {agent: {type: string}, runId: {type: string}, reason: {type: string}}}
      responses:
        "200":
          description: The requests that this rejected.
          content:
            application/json:
              schema: {type: object, required: [ids], properties: {ids: {$ref: "#/components/schemas/Strings"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/tool-approvals/{id}:
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      tags: [native]
      operationId: getRequest
      summary: Read a request, or wait for its decision (member, or its agent)
      parameters: [{$ref: "#/components/parameters/wait"}]
      responses:
        "200": {$ref: "#/components/responses/Request"}
        default: {$ref: "#/components/responses/Error"}
  /api/tool-approvals/{id}/approve:
    parameters: [{$ref: "#/components/parameters/id"}]
    post:
      tags: [native]
      operationId: approve
      summary: Approve a request (admin)
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                reason: {type: string}
                digest: {type: string, description: The digest that the reviewer saw. Required after an edit.}
                args: {type: object, description: Approve these arguments instead.}
                remember:
                  type: object
                  required: [scope]
                  properties:
                    scope: {type: string, enum: [session, agent]}
                    for: {type: string, default: 8h, description: "A duration, or the last day in UTC."}
      responses:
        "200":
          description: Approved or, with status, still short of its quorum.
          content:
            application/json:
              schema:
                type: object
                required: [success]
                properties:
                  success: {type: boolean}
                  status: {type: string, enum: [pending]}
                  approvals: {type: integer}
                  waitingFor: {type: string, description: "Whose approvals are missing, if a rule routes the call."}
                  required: {type: integer}
                  remembered: {type: boolean, description: Whether a grant was made. Only if remember was sent and the request is settled.}
        "403": {$ref: "#/components/responses/Error"}
        default: {$ref: "#/components/responses/Error"}
  /api/tool-approvals/{id}/reject:
    parameters: [{$ref: "#/components/parameters/id"}]
    post:
      tags: [native]
      operationId: reject
      summary: Reject a request (admin)
      requestBody: {$ref: "#/components/requestBodies/Reason"}
      responses:
        "200": {$ref: "#/components/responses/Success"}
        default: {$ref: "#/components/responses/Error"}
  /api/tool-approvals/{id}/cancel:
    parameters: [{$ref: "#/components/parameters/id"}]
    post:
      tags: [native]
      operationId: cancel
      summary: Cancel a pending request (admin, or its agent)
      requestBody: {$ref: "#/components/requestBodies/Reason"}
      responses:
        "200": {$ref: "#/components/responses/Success"}
        default: {$ref: "#/components/responses/Error"}
  /api/tool-approvals/{id}/withdraw:
    parameters: [{$ref: "#/components/parameters/id"}]
    post:
      tags: [native]
      operationId: withdraw
      summary: Take back an approval that has not been claimed (admin)
      description: 409 if the request is claimed or not approved. Repeating it changes nothing.
      requestBody: {$ref: "#/components/requestBodies/Reason"}
      responses:
        "200": {$ref: "#/components/responses/Success"}
        "409": {$ref: "#/components/responses/Error"}
        default: {$ref: "#/components/responses/Error"}
  /api/tool-approvals/{id}/parts:
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      tags: [native]
      operationId: parts
      summary: Cut a request's chained command at its outermost operators (member)
      responses:
        "200":
          description: The texts add up to the command that would run. The list is empty if there is no such chain.
          content:
            application/json:
              schema:
                type: object
                required: [digest, parts]
                properties:
                  digest: {type: string, description: Of the call that was cut.}
                  parts:
                    type: array
                    items:
                      type: object
                      required: [text, asks]
                      properties:
                        text: {type: string}
                        asks: {type: boolean, description: "It makes the request's rule ask, alone or with other such parts."}
                        effects: {type: array, items: {type: string}}
        default: {$ref: "#/components/responses/Error"}
  /api/tool-approvals/{id}/claim:
    parameters: [{$ref: "#/components/parameters/id"}]
    post:
      tags: [native]
      operationId: claim
      summary: Spend an approval (its agent)
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [claimId]
              properties:
                claimId: {type: string, description: "Random, and new for each attempt to run."}
      responses:
        "200":
          description: Run the tool only if granted is true.
          content:
            application/json:
              schema:
                type: object
                required: [requestId, granted]
                properties:
                  requestId: {type: string}
                  granted: {type: boolean}
                  why: {type: string, enum: [used, lapsed, not_approved]}
                  reason: {type: string, description: "Why a lapsed approval was withdrawn, if it was."}
                  outcome: {$ref: "#/components/schemas/Outcome"}
        default: {$ref: "#/components/responses/Error"}
  /api/tool-approvals/{id}/outcome:
    parameters: [{$ref: "#/components/parameters/id"}]
    post:
      tags: [native]
      operationId: reportOutcome
      summary: Report how the claimed run ended (its agent)
      requestBody:
        required: true
        content:
          application/json:
            schema:
              allOf:
                - $ref: "#/components/schemas/Outcome"
                - properties: {mismatch: {type: string, description: "How what ran differs from what was approved, if it does. The journal warns of it."}}
      responses:
        "200": {$ref: "#/components/responses/Success"}
        default: {$ref: "#/components/responses/Error"}
  /api/agents/ws:
    get:
      tags: [native]
      operationId: openSocket
      summary: Open the agent socket (agent)
      responses:
        "101": {description: A WebSocket. Its frames are described in docs/api.md.}
        default: {$ref: "#/components/responses/Error"}
  /api/activity:
    get:
      tags: [native]
      operationId: listActivity
      summary: List every judged call (member)
      description: A page may be short or empty. Only a missing nextCursor means the end.
      parameters:
        - {name: verdict, in: query, schema: {type: string, enum: [allow, watch, ask, deny]}}
        - {name: agent, in: query, schema: {type: string}}
        - {name: tool, in: query, schema: {type: string}}
        - {name: rule, in: query, description: The name of the policy or of the rule that decided., schema: {type: string}}
        - {name: session, in: query, schema: {type: string}}
        - {name: kind, in: query, schema: {type: string, enum: [call, preview, scan]}}
        - $ref: "#/components/parameters/periodSince"
        - $ref: "#/components/parameters/periodUntil"
        - {name: q, in: query, description: "Words that must all occur, in any case.", schema: {type: string}}
        - {name: limit, in: query, schema: {type: integer, default: 100, minimum: 1, maximum: 1000}}
        - {name: cursor, in: query, schema: {type: string}}
      responses:
        "200":
          description: Newest first.
          content:
            application/json:
              schema:
                type: object
                required: [calls]
                properties:
                  calls: {type: array, items: {$ref: "#/components/schemas/JudgedCall"}}
                  nextCursor: {type: string}
                  keptSince: {$ref: "#/components/schemas/KeptSince"}
        default: {$ref: "#/components/responses/Error"}
  /api/stats:
    get:
      tags: [native]
      operationId: getStats
      summary: Count calls, prompts and decisions (member)
      description: Without since, the period is the 30 days before until.
      parameters:
        - $ref: "#/components/parameters/periodSince"
        - $ref: "#/components/parameters/periodUntil"
        - {name: tz, in: query, description: "The time zone of dates and of byDay, such as Europe/Paris or +02:00.", schema: {type: string, default: UTC}}
      responses:
        "200":
          description: Rules with the most prompts first, agents with the most calls first, and days in order.
          content:
            application/json:
              schema:
                type: object
                required: [since, until, total, byRule, byAgent, byDay]
                properties:
                  since: {$ref: "#/components/schemas/Time"}
                  until: {$ref: "#/components/schemas/Time"}
                  keptSince: {$ref: "#/components/schemas/KeptSince"}
                  total: {$ref: "#/components/schemas/Counts"}
                  byRule: {type: array, items: {allOf: [{$ref: "#/components/schemas/Counts"}, {required: [rule]}]}}
                  byAgent: {type: array, items: {allOf: [{$ref: "#/components/schemas/Counts"}, {required: [agent]}]}}
                  byDay: {type: array, items: {allOf: [{$ref: "#/components/schemas/Counts"}, {required: [day]}]}}
        default: {$ref: "#/components/responses/Error"}
  /api/events:
    get:
      tags: [native]
      operationId: streamEvents
      summary: Follow the workspace's changes (member)
      parameters: [{name: Last-Event-ID, in: header, schema: {type: string}}]
      responses:
        "200": {$ref: "#/components/responses/Stream"}
        default: {$ref: "#/components/responses/Error"}
  /api/agents:
    get:
      tags: [native]
      operationId: listAgents
      summary: List the agents that have called, held a socket or been paused, on any hub (member)
      responses:
        "200":
          description: By name.
          content:
            application/json:
              schema:
                type: object
                required: [agents]
                properties:
                  agents:
                    type: array
                    items:
                      type: object
                      required: [did, name, connected, lastSeen, pending, paused]
                      properties:
                        did: {type: string}
                        name: {type: string}
                        connected: {type: boolean}
                        lastSeen: {$ref: "#/components/schemas/Time"}
                        pending: {type: integer}
                        paused: {type: boolean}
                        pause: {$ref: "#/components/schemas/Pause"}
                  pause: {$ref: "#/components/schemas/Pause"}
        default: {$ref: "#/components/responses/Error"}
  /api/agents/{name}/pause:
    parameters: [{name: name, in: path, required: true, schema: {type: string}}]
    post:
      tags: [native]
      operationId: pauseAgent
      summary: Block an agent's calls and claims (admin)
      requestBody: {$ref: "#/components/requestBodies/Reason"}
      responses:
        "200": {$ref: "#/components/responses/Success"}
        default: {$ref: "#/components/responses/Error"}
  /api/agents/{name}/resume:
    parameters: [{name: name, in: path, required: true, schema: {type: string}}]
    post:
      tags: [native]
      operationId: resumeAgent
      summary: End an agent's pause (admin)
      requestBody: {$ref: "#/components/requestBodies/Reason"}
      responses:
        "200": {$ref: "#/components/responses/Success"}
        default: {$ref: "#/components/responses/Error"}
  /api/pause:
    post:
      tags: [native]
      operationId: pauseWorkspace
      summary: Block every call and claim in the workspace (admin)
      requestBody: {$ref: "#/components/requestBodies/Reason"}
      responses:
        "200": {$ref: "#/components/responses/Success"}
        default: {$ref: "#/components/responses/Error"}
  /api/resume:
    post:
      tags: [native]
      operationId: resumeWorkspace
      summary: End the workspace's pause (admin)
      requestBody: {$ref: "#/components/requestBodies/Reason"}
      responses:
        "200": {$ref: "#/components/responses/Success"}
        default: {$ref: "#/components/responses/Error"}
  /api/grants:
    get:
      tags: [native]
      operationId: listGrants
      summary: List remembered approvals and approved runs (member)
      responses:
        "200":
          description: Newest first.
          content:
            application/json:
              schema:
                type: object
                required: [grants]
                properties:
                  grants: {type: array, items: {$ref: "#/components/schemas/Grant"}}
        default: {$ref: "#/components/responses/Error"}
  /api/grants/{id}:
    parameters: [{$ref: "#/components/parameters/id"}]
    delete:
      tags: [native]
      operationId: revokeGrant
      summary: Revoke a grant (admin)
      responses:
        "200": {$ref: "#/components/responses/Success"}
        default: {$ref: "#/components/responses/Error"}
  /api/keys/challenge:
    post:
      tags: [native]
      operationId: createChallenge
      summary: Get a challenge for an agent's key to sign
      security: []
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [did, purpose], properties: {did: {type: string}, purpose: {type: string, enum: [enroll, token]}}}}}
      responses:
        "200":
          description: Good once, for a minute, for that key and purpose.
          content: {application/json: {schema: {type: object, required: [challenge], properties: {challenge: {type: string}}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/keys/token:
    post:
      tags: [native]
      operationId: createKeyToken
      summary: Trade a signed challenge for a short-lived token
      security: []
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Proof"}}}
      responses:
        "200":
          description: A bearer token, which dies with the key.
          content: {application/json: {schema: {type: object, required: [token, expiresInMs], properties: {token: {type: string}, expiresInMs: {type: integer}}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/enrolments:
    get:
      tags: [native]
      operationId: listEnrolments
      summary: List the keys that wait to be accepted (owner)
      responses:
        "200":
          description: Oldest first, and whether this hub takes more.
          content: {application/json: {schema: {type: object, required: [enabled, enrolments], properties: {enabled: {type: boolean}, enrolments: {type: array, items: {$ref: "#/components/schemas/Enrolment"}}}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      tags: [native]
      operationId: enroll
      summary: Ask an owner to accept a key
      security: []
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Proof"}}}
      responses:
        "201":
          description: The key's enrolment, with its ticket.
          content: {application/json: {schema: {$ref: "#/components/schemas/Enrolment"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/enrolments/status:
    post:
      tags: [native]
      operationId: getEnrolment
      summary: Read an enrolment by its ticket
      security: []
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [workspace, ticket], properties: {workspace: {type: string}, ticket: {type: string}}}}}
      responses:
        "200":
          description: The enrolment. One that has expired is a 404.
          content: {application/json: {schema: {$ref: "#/components/schemas/Enrolment"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/enrolments/{code}/accept:
    parameters: [{name: code, in: path, required: true, schema: {type: string}, example: 7K2M-Q9XD-4HBT}]
    post:
      tags: [native]
      operationId: acceptEnrolment
      summary: Make a waiting key the credential of a new agent (owner)
      requestBody:
        content: {application/json: {schema: {type: object, properties: {actsFor: {type: string}}}}}
      responses:
        "200":
          description: The enrolment.
          content: {application/json: {schema: {$ref: "#/components/schemas/Enrolment"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/enrolments/{code}/reject:
    parameters: [{name: code, in: path, required: true, schema: {type: string}, example: 7K2M-Q9XD-4HBT}]
    post:
      tags: [native]
      operationId: rejectEnrolment
      summary: Refuse a waiting key (owner)
      requestBody:
        content: {application/json: {schema: {type: object, properties: {reason: {type: string}}}}}
      responses:
        "200":
          description: The enrolment.
          content: {application/json: {schema: {$ref: "#/components/schemas/Enrolment"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/tokens:
    get:
      tags: [native]
      operationId: listTokens
      summary: List the workspace's tokens, or all for the operator (owner)
      responses:
        "200":
          description: Oldest first.
          content:
            application/json:
              schema:
                type: object
                required: [tokens]
                properties:
                  tokens: {type: array, items: {$ref: "#/components/schemas/Token"}}
        default: {$ref: "#/components/responses/Error"}
    post:
      tags: [native]
      operationId: createToken
      summary: Create a token (owner)
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [name, role]
              properties:
                name: {type: string}
                role: {$ref: "#/components/schemas/Role"}
                workspace: {type: string, description: Only the operator may name another than its own.}
                did: {type: string}
                actsFor: {type: string, description: The person on whose behalf an agent asks.}
                expiresIn: {type: string, example: 30d, description: "A duration, or the last day in UTC."}
      responses:
        "201":
          description: The only reply that holds the token's text.
          content: {application/json: {schema: {$ref: "#/components/schemas/Token"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/tokens/{id}:
    parameters: [{$ref: "#/components/parameters/id"}]
    delete:
      tags: [native]
      operationId: revokeToken
      summary: Revoke a token (owner)
      responses:
        "200": {$ref: "#/components/responses/Success"}
        default: {$ref: "#/components/responses/Error"}
  /api/people:
    parameters: [{$ref: "#/components/parameters/otherWorkspace"}]
    get:
      tags: [native]
      operationId: listPeople
      summary: List the people (owner)
      responses:
        "200":
          description: By name.
          content:
            application/json:
              schema:
                type: object
                required: [people]
                properties:
                  people: {type: array, items: {$ref: "#/components/schemas/Person"}}
        default: {$ref: "#/components/responses/Error"}
  /api/people/{name}:
    parameters: [{$ref: "#/components/parameters/person"}, {$ref: "#/components/parameters/otherWorkspace"}]
    put:
      tags: [native]
      operationId: putPerson
      summary: Add a person, or change their role or groups (owner)
      description: What is left out stays as it is. Demoting a workspace's last owner is a 409.
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                role: {type: string, enum: [member, admin, owner]}
                groups: {type: array, items: {type: string}}
      responses:
        "200": {description: The person., content: {application/json: {schema: {$ref: "#/components/schemas/Person"}}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      tags: [native]
      operationId: removePerson
      summary: Remove a person, with their credentials, votes and grants (owner)
      responses:
        "200": {$ref: "#/components/responses/Success"}
        default: {$ref: "#/components/responses/Error"}
  /api/people/{name}/invite:
    parameters: [{$ref: "#/components/parameters/person"}, {$ref: "#/components/parameters/otherWorkspace"}]
    post:
      tags: [native]
      operationId: invitePerson
      summary: Make a one-time link that lets a person in (owner)
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                role: {type: string, enum: [member, admin, owner]}
                groups: {type: array, items: {type: string}, description: Added to those that they have.}
                expiresIn: {type: string, example: 90d, description: How long their access lasts once they accept.}
      responses:
        "201":
          description: Good once, for 3 days.
          content:
            application/json:
              schema:
                type: object
                required: [url, code, expiresAt]
                properties: {url: {type: string}, code: {type: string}, expiresAt: {$ref: "#/components/schemas/Time"}}
        default: {$ref: "#/components/responses/Error"}
  /api/people/{name}/join:
    parameters: [{$ref: "#/components/parameters/person"}, {$ref: "#/components/parameters/otherWorkspace"}]
    post:
      tags: [native]
      operationId: joinPerson
      summary: Give a person a single sign-on (owner)
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                from: {type: string, description: The name that the sign-on made. It is removed.}
                subject: {type: string, description: The provider's id for the person instead.}
      responses:
        "200": {description: The person., content: {application/json: {schema: {$ref: "#/components/schemas/Person"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/me/tokens:
    get:
      tags: [native]
      operationId: listOwnTokens
      summary: List your own credentials (member)
      responses:
        "200":
          description: Oldest first.
          content:
            application/json:
              schema:
                type: object
                required: [tokens]
                properties:
                  tokens: {type: array, items: {$ref: "#/components/schemas/Token"}}
        default: {$ref: "#/components/responses/Error"}
    post:
      tags: [native]
      operationId: createOwnToken
      summary: Create a token of your own (member)
      description: It expires no later than the credential that you came by, and is revoked with it.
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                expiresIn: {type: string, example: 30d}
      responses:
        "201":
          description: The only reply that holds the token's text.
          content: {application/json: {schema: {$ref: "#/components/schemas/Token"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/me/tokens/{id}:
    parameters: [{$ref: "#/components/parameters/id"}]
    delete:
      tags: [native]
      operationId: revokeOwnToken
      summary: Revoke a credential of your own (member)
      responses:
        "200": {$ref: "#/components/responses/Success"}
        default: {$ref: "#/components/responses/Error"}
  /auth/login:
    get:
      tags: [native]
      operationId: beginSignOn
      summary: Send a browser to the identity provider
      security: []
      parameters:
        - {name: workspace, in: query, description: For a person whom several admit., schema: {type: string}}
        - {name: next, in: query, description: The page's fragment to come back to., schema: {type: string, example: view=history}}
      responses:
        "302": {description: To the provider.}
        default: {$ref: "#/components/responses/SignOnError"}
  /auth/callback:
    get:
      tags: [native]
      operationId: finishSignOn
      summary: Take the identity provider's redirect
      security: []
      responses:
        "302": {description: "To the page, with its cookie."}
        default: {$ref: "#/components/responses/SignOnError"}
  /api/login:
    get:
      tags: [native]
      operationId: loginOptions
      summary: Say whether single sign-on is set up
      security: []
      responses:
        "200":
          description: If so, it starts at /auth/login.
          content:
            application/json:
              schema:
                type: object
                required: [signOn]
                properties:
                  signOn: {type: boolean}
                  hasCookie: {type: boolean, description: "A log-in's cookie was sent, though it may have ended."}
        default: {$ref: "#/components/responses/Error"}
    post:
      tags: [native]
      operationId: logIn
      summary: Trade a person's token, or a one-time code, for the page's cookie
      security: []
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, properties: {token: {type: string}, code: {type: string}}}}}
      responses:
        "200": {$ref: "#/components/responses/Identity"}
        default: {$ref: "#/components/responses/Error"}
  /api/logout:
    post:
      tags: [native]
      operationId: logOut
      summary: End the cookie's login (member)
      responses:
        "200": {$ref: "#/components/responses/Success"}
        default: {$ref: "#/components/responses/Error"}
  /api/chat-links:
    post:
      tags: [native]
      operationId: createChatCode
      summary: Make a code that links a chat account to the caller (member)
      responses:
        "201":
          description: Good once, for 15 minutes, in a private message to a bot. It replaces the caller's last code.
          content:
            application/json:
              schema:
                type: object
                required: [code, expiresAt, bots]
                properties:
                  code: {type: string}
                  expiresAt: {$ref: "#/components/schemas/Time"}
                  bots: {$ref: "#/components/schemas/ChatBots"}
        default: {$ref: "#/components/responses/Error"}
    get:
      tags: [native]
      operationId: listChatLinks
      summary: List the caller's chat accounts, or for an owner everybody's (member)
      responses:
        "200":
          description: Oldest first.
          content:
            application/json:
              schema:
                type: object
                required: [links, bots]
                properties:
                  links:
                    type: array
                    items:
                      type: object
                      required: [id, name, service, account, createdAt]
                      properties:
                        id: {type: string}
                        name: {type: string}
                        service: {type: string}
                        account: {type: string}
                        createdAt: {$ref: "#/components/schemas/Time"}
                  bots: {$ref: "#/components/schemas/ChatBots"}
        default: {$ref: "#/components/responses/Error"}
  /api/chat-links/{id}:
    parameters: [{$ref: "#/components/parameters/id"}]
    delete:
      tags: [native]
      operationId: removeChatLink
      summary: Unlink one of the caller's chat accounts, or as an owner anybody's (member)
      responses:
        "200": {$ref: "#/components/responses/Success"}
        default: {$ref: "#/components/responses/Error"}
  /api/login-links:
    post:
      tags: [native]
      operationId: createLoginLink
      summary: Make a one-time login link (member)
      responses:
        "201":
          description: Good once, for 15 minutes.
          content:
            application/json:
              schema:
                type: object
                required: [url, code, expiresAt]
                properties: {url: {type: string}, code: {type: string}, expiresAt: {$ref: "#/components/schemas/Time"}}
        default: {$ref: "#/components/responses/Error"}
  /api/me:
    get:
      tags: [native]
      operationId: whoAmI
      summary: Say who is logged in (member)
      responses:
        "200": {$ref: "#/components/responses/Identity"}
        default: {$ref: "#/components/responses/Error"}

  /v1/tool/{name}:
    parameters: [{$ref: "#/components/parameters/tool"}]
    post:
      tags: [rampart]
      operationId: v1Tool
      summary: Judge a call, and queue it if it needs a person (agent)
      description: 200 allows, 202 waits for a person, 403 denies. With tool_call_id, repeat the call to hear the decision.
      requestBody: {$ref: "#/components/requestBodies/Call"}
      responses:
        "200": {$ref: "#/components/responses/Verdict"}
        "202": {$ref: "#/components/responses/Verdict"}
        "403":
          description: The call is denied, or the role may not ask.
          content:
            application/json:
              schema: {oneOf: [{$ref: "#/components/schemas/Verdict"}, {$ref: "#/components/schemas/Error"}]}
        default: {$ref: "#/components/responses/Error"}
  /v1/preflight/{name}:
    parameters: [{$ref: "#/components/parameters/tool"}]
    post:
      tags: [rampart]
      operationId: v1Preflight
      summary: Judge a call, and queue nothing (agent)
      description: 200 for every verdict. When the store is down the verdict is deny.
      requestBody: {$ref: "#/components/requestBodies/Call"}
      responses:
        "200": {$ref: "#/components/responses/Verdict"}
        default: {$ref: "#/components/responses/Error"}
  /v1/approvals:
    get:
      tags: [rampart]
      operationId: v1List
      summary: List the oldest 1,000 pending requests (admin)
      parameters:
        - {name: run_id, in: query, schema: {type: string}}
        - {$ref: "#/components/parameters/mine"}
        - {name: agent, in: query, schema: {type: string}}
        - {name: tool, in: query, schema: {type: string}}
      responses:
        "200":
          description: run_groups holds the runs with two or more of them.
          content:
            application/json:
              schema:
                type: object
                required: [approvals, run_groups, total]
                properties:
                  approvals: {type: array, items: {$ref: "#/components/schemas/Approval"}}
                  total: {type: integer}
                  run_groups:
                    type: array
                    items:
                      type: object
                      required: [run_id, count, earliest_created_at, items]
                      properties:
                        run_id: {type: string}
                        count: {type: integer}
                        earliest_created_at: {$ref: "#/components/schemas/Time"}
                        items: {type: array, items: {$ref: "#/components/schemas/Approval"}}
        default: {$ref: "#/components/responses/Error"}
    post:
      tags: [rampart]
      operationId: v1Create
      summary: Queue a request, unless policy denies it (agent)
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [tool, message]
              properties:
                tool: {type: string}
                message: {type: string}
                agent: {type: string}
                session: {type: string}
                params: {type: object}
                input: {type: object}
                command: {type: string}
                path: {type: string}
                url: {type: string}
                run_id: {type: string}
      responses:
        "201": {$ref: "#/components/responses/Queued"}
        "200": {$ref: "#/components/responses/Queued"}
        default: {$ref: "#/components/responses/Error"}
  /v1/approvals/{id}:
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      tags: [rampart]
      operationId: v1Get
      summary: Read a request, or wait for its decision (admin, or its agent)
      parameters: [{$ref: "#/components/parameters/wait"}]
      responses:
        "200": {description: The request., content: {application/json: {schema: {$ref: "#/components/schemas/Approval"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/approvals/{id}/resolve:
    parameters:
      - {$ref: "#/components/parameters/id"}
      - {name: sig, in: query, description: "A signed link's signature, in place of a token.", schema: {type: string}}
      - {name: exp, in: query, description: The link's deadline in Unix seconds., schema: {type: string}}
      - {name: ws, in: query, description: The link's workspace., schema: {type: string, default: default}}
    post:
      tags: [rampart]
      operationId: v1Resolve
      summary: Approve or deny a request (admin, or a signed link)
      security: [{token: []}, {}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [approved]
              properties:
                approved: {type: boolean}
                resolved_by: {type: string, default: api}
                persist: {type: boolean, description: "Approve the identical call from this agent, until the grant is revoked."}
                reason: {type: string}
                digest: {type: string}
                args: {type: object}
      responses:
        "200":
          description: The status is pending while a quorum is short.
          content:
            application/json:
              schema:
                type: object
                required: [id, status, approved, persisted]
                properties:
                  id: {type: string}
                  status: {type: string, enum: [approved, denied, pending]}
                  approved: {type: boolean}
                  persisted: {type: boolean, description: "False if no grant could approve this call, as under a quorum."}
        "410": {$ref: "#/components/responses/Error"}
        default: {$ref: "#/components/responses/Error"}
    get:
      tags: [rampart]
      operationId: v1LinkPage
      summary: Show a signed link's request on a page, changing nothing
      security: []
      responses:
        default: {$ref: "#/components/responses/Page"}
  /v1/approvals/bulk-resolve:
    post:
      tags: [rampart]
      operationId: v1BulkResolve
      summary: Decide a run's pending requests (admin)
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [run_id, action]
              properties:
                run_id: {type: string}
                action: {type: string, enum: [approve, deny]}
                resolved_by: {type: string, default: api}
                ids: {type: array, items: {type: string}, description: Decide only these.}
                scope: {type: string, description: "With ids, the value run also grants the run's later calls."}
      responses:
        "200":
          description: The requests that were settled.
          content:
            application/json:
              schema:
                type: object
                required: [resolved, ids]
                properties: {resolved: {type: integer}, ids: {$ref: "#/components/schemas/Strings"}}
        default: {$ref: "#/components/responses/Error"}
  /v1/rules/learn:
    post:
      tags: [rampart]
      operationId: v1Learn
      summary: Grant one command or one read to every agent, or to one (admin)
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [tool, args, decision]
              properties:
                tool: {type: string, enum: [exec, read]}
                args: {type: string, description: The command or the path.}
                decision: {type: string, enum: [allow]}
                source: {type: string}
                agent: {type: string}
      responses:
        "201":
          description: rule_name is the grant's id.
          content:
            application/json:
              schema:
                type: object
                required: [rule_name, tool, pattern, decision, source]
                properties:
                  rule_name: {type: string}
                  tool: {type: string}
                  pattern: {type: string}
                  decision: {type: string}
                  source: {type: string}
        default: {$ref: "#/components/responses/Error"}
  /v1/policies:
    get:
      tags: [rampart]
      operationId: v1Policies
      summary: List the policies in force (admin)
      responses:
        "200":
          description: source_file is empty for anyone but the operator.
          content:
            application/json:
              schema:
                type: object
                required: [policies, default_action, count]
                properties:
                  policies: {type: array, items: {type: object, properties: {name: {type: string}, priority: {type: integer}, source_file: {type: string}, match_tools: {$ref: "#/components/schemas/Strings"}, rule_count: {type: integer}}}}
                  default_action: {$ref: "#/components/schemas/Action"}
                  count: {type: integer}
        default: {$ref: "#/components/responses/Error"}
  /dashboard:
    get:
      tags: [rampart]
      operationId: dashboard
      summary: Go to the page
      security: []
      responses:
        "302": {description: To the page.}
  /dashboard/:
    get:
      tags: [rampart]
      operationId: dashboardSlash
      summary: Go to the page
      security: []
      responses:
        "302": {description: To the page.}
  /v1/status:
    get:
      tags: [rampart]
      operationId: v1Status
      summary: Describe the policy in force (admin)
      responses:
        "200":
          description: config_path is empty for the built-in policy, and for anyone but the operator.
          content:
            application/json:
              schema:
                type: object
                required: [mode, default_action, policy_count, rule_count, config_path, call_counts]
                properties:
                  mode: {$ref: "#/components/schemas/Enforcement"}
                  default_action: {$ref: "#/components/schemas/Action"}
                  policy_count: {type: integer}
                  rule_count: {type: integer}
                  config_path: {type: string}
                  call_counts: {type: object, additionalProperties: {type: integer}}
        default: {$ref: "#/components/responses/Error"}
  /v1/events/stream:
    get:
      tags: [rampart]
      operationId: v1Events
      summary: Follow changes of the list, and evaluations (admin)
      responses:
        "200": {$ref: "#/components/responses/Stream"}
        default: {$ref: "#/components/responses/Error"}
  /v1/audit/events:
    get:
      tags: [rampart]
      operationId: v1Audit
      summary: List policy evaluations (admin)
      parameters:
        - {name: limit, in: query, schema: {type: integer, default: 50, minimum: 1, maximum: 1000}}
        - {name: tool, in: query, schema: {type: string}}
        - {name: action, in: query, schema: {$ref: "#/components/schemas/Action"}}
        - {name: agent, in: query, schema: {type: string}}
        - {name: session, in: query, schema: {type: string}}
      responses:
        "200":
          description: Newest first, with secrets masked and long values cut.
          content:
            application/json:
              schema:
                type: object
                required: [events]
                properties:
                  events:
                    type: array
                    items:
                      type: object
                      required: [id, timestamp, agent, session, tool, request, decision]
                      properties:
                        id: {type: string}
                        timestamp: {$ref: "#/components/schemas/Time"}
                        agent: {type: string}
                        session: {type: string}
                        tool: {type: string}
                        request: {type: object}
                        decision:
                          type: object
                          required: [action, matched_policies, message]
                          properties:
                            action: {$ref: "#/components/schemas/Action"}
                            matched_policies: {$ref: "#/components/schemas/Strings"}
                            rule: {type: string}
                            effects: {$ref: "#/components/schemas/Strings"}
                            message: {type: string}
        default: {$ref: "#/components/responses/Error"}
  /v1/policy/reload:
    post:
      tags: [rampart]
      operationId: v1Reload
      summary: Read this hub's policy files again (operator)
      responses:
        "200":
          description: The new rules hold. After a 500 the old ones do.
          content:
            application/json:
              schema:
                type: object
                required: [success, policies_loaded, rules_total]
                properties: {success: {type: boolean}, policies_loaded: {type: integer}, rules_total: {type: integer}}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/workspaces:
    parameters: [{$ref: "#/components/parameters/workspace"}]
    get:
      tags: [harbormaster]
      operationId: listWorkspaces
      summary: Name the token's workspace (member)
      responses:
        "200":
          description: Always one.
          content:
            application/json:
              schema: {type: array, items: {type: object, required: [id, slug], properties: {id: {type: string}, slug: {type: string}, name: {type: string}, currentUserRole: {type: string}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/approvals:
    parameters: [{$ref: "#/components/parameters/workspace"}]
    get:
      tags: [harbormaster]
      operationId: listRows
      summary: List requests, newest first (member)
      parameters:
        - {name: status, in: query, schema: {type: string, default: pending, enum: [pending, approved, denied, timeout, cancelled, all]}}
        - {$ref: "#/components/parameters/mine"}
        - {name: limit, in: query, schema: {type: integer, default: 50, minimum: 1, maximum: 200}}
      responses:
        "200":
          description: status is empty for all.
          content:
            application/json:
              schema:
                type: object
                required: [rows, status, count]
                properties:
                  rows: {type: array, items: {$ref: "#/components/schemas/Row"}}
                  status: {type: string}
                  count: {type: integer}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/approvals/{id}:
    parameters: [{$ref: "#/components/parameters/id"}, {$ref: "#/components/parameters/workspace"}]
    get:
      tags: [harbormaster]
      operationId: getRow
      summary: Read a request (member)
      responses:
        "200": {description: The request., content: {application/json: {schema: {$ref: "#/components/schemas/Row"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/approvals/{id}/decide:
    parameters: [{$ref: "#/components/parameters/id"}, {$ref: "#/components/parameters/workspace"}]
    post:
      tags: [harbormaster]
      operationId: decideRow
      summary: Approve or deny a request (admin)
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [status]
              properties: {status: {type: string, enum: [approved, denied]}, comment: {type: string}, digest: {type: string}, args: {type: object}}
      responses:
        "200":
          description: The status is pending while a quorum is short.
          content:
            application/json:
              schema:
                type: object
                required: [status, decided_by]
                properties: {status: {type: string, enum: [approved, denied, pending]}, decided_by: {type: string}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/approvals/{id}/cancel:
    parameters: [{$ref: "#/components/parameters/id"}, {$ref: "#/components/parameters/workspace"}]
    post:
      tags: [harbormaster]
      operationId: cancelRow
      summary: Cancel a pending request (admin)
      requestBody: {$ref: "#/components/requestBodies/Reason"}
      responses:
        "200":
          description: Cancelled.
          content:
            application/json:
              schema:
                type: object
                required: [status, cancelled_by]
                properties: {status: {type: string, enum: [cancelled]}, cancelled_by: {type: string}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/approvals/reset-auto-tuning:
    parameters: [{$ref: "#/components/parameters/workspace"}]
    post:
      tags: [harbormaster]
      operationId: resetAutoTuning
      summary: Forget a tool's track records (admin)
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [tool], properties: {tool: {type: string}}}}}
      responses:
        "200":
          description: How many decisions were forgotten.
          content:
            application/json:
              schema:
                type: object
                required: [tool, rows_deleted, workspace_id]
                properties: {tool: {type: string}, rows_deleted: {type: integer}, workspace_id: {type: string}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/journal:
    parameters: [{$ref: "#/components/parameters/workspace"}]
    get:
      tags: [harbormaster]
      operationId: listJournal
      summary: List journal entries, newest first (member)
      parameters:
        - {name: entry_type, in: query, description: Separated by commas., schema: {type: string}}
        - {name: severity, in: query, description: Separated by commas., schema: {type: string}}
        - {name: actor_type, in: query, schema: {type: string}}
        - {name: agent_id, in: query, schema: {type: string}}
        - {name: crew_id, in: query, schema: {type: string}}
        - {name: mission_id, in: query, schema: {type: string}}
        - {name: approval_id, in: query, schema: {type: string}}
        - {name: run_id, in: query, schema: {type: string}}
        - {name: exclude_entry_type, in: query, description: Separated by commas., schema: {type: string}}
        - {name: q, in: query, description: Text in the summary or the comment., schema: {type: string}}
        - {name: since, in: query, description: "An RFC 3339 time, a date in UTC, or an age such as 30d.", schema: {type: string}}
        - {name: until, in: query, description: Like since. A date includes that day., schema: {type: string}}
        - {name: limit, in: query, schema: {type: integer, default: 100, minimum: 1, maximum: 500}}
        - {name: cursor, in: query, schema: {type: string}}
      responses:
        "200":
          description: Only an empty next_cursor means the end.
          content:
            application/json:
              schema:
                type: object
                required: [entries, next_cursor, count]
                properties:
                  entries: {type: array, items: {$ref: "#/components/schemas/Entry"}}
                  next_cursor: {type: string}
                  count: {type: integer}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/journal/count:
    parameters: [{$ref: "#/components/parameters/workspace"}]
    get:
      tags: [harbormaster]
      operationId: countJournal
      summary: Count the entries that the list's filters pick (member)
      responses:
        "200":
          description: The count.
          content:
            application/json:
              schema:
                type: object
                required: [total]
                properties:
                  total: {type: integer}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/journal/stream:
    parameters: [{$ref: "#/components/parameters/workspace"}]
    get:
      tags: [harbormaster]
      operationId: followJournal
      summary: Follow the entries that the list's filters pick (admin)
      responses:
        "200":
          description: The newest entries up to limit, and then each new one. Last-Event-ID resumes.
          content:
            text/event-stream: {}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/journal/{id}:
    parameters: [{$ref: "#/components/parameters/workspace"}, {name: id, in: path, required: true, schema: {type: string}}]
    get:
      tags: [harbormaster]
      operationId: getJournalEntry
      summary: Read one entry (member)
      responses:
        "200":
          description: The entry.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Entry"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/admin/journal/verify:
    parameters: [{$ref: "#/components/parameters/workspace"}]
    get:
      tags: [harbormaster]
      operationId: verifyJournal
      summary: Have the hub check the journal's chain (member)
      responses:
        "200":
          description: A broken chain is also a 200, with ok false.
          content:
            application/json:
              schema:
                type: object
                required: [workspace_id, ok, count]
                properties:
                  workspace_id: {type: string}
                  ok: {type: boolean}
                  count: {type: integer}
                  broken_seq: {type: integer}
                  broken_id: {type: string}
                  reason: {type: string}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/auth/cli-token/validate:
    parameters: [{$ref: "#/components/parameters/workspace"}]
    get:
      tags: [harbormaster]
      operationId: nameToken
      summary: Name the token (member)
      responses:
        "200":
          description: Both are the token's name.
          content:
            application/json:
              schema:
                type: object
                required: [user_id, user_email]
                properties:
                  user_id: {type: string}
                  user_email: {type: string}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/journal/export:
    parameters: [{$ref: "#/components/parameters/workspace"}]
    get:
      tags: [harbormaster]
      operationId: exportJournal
      summary: Export the sealed journal, oldest first (member)
      parameters:
        - $ref: "#/components/parameters/periodSince"
        - $ref: "#/components/parameters/periodUntil"
      responses:
        "200":
          description: One entry a line, each with its hash. The format is in docs/journal.md.
          headers:
            Signoff-Unsealed: {description: How many entries were too new to be in it., schema: {type: integer}}
          content: {application/jsonl: {}}
        default: {$ref: "#/components/responses/Error"}

  /healthz:
    get:
      tags: [operations]
      operationId: health
      summary: Say that the process is alive
      security: []
      responses:
        "200":
          description: Also while the store is down.
          content:
            application/json:
              schema:
                type: object
                required: [status, mode, uptime_seconds, version]
                properties:
                  status: {type: string, enum: [ok]}
                  mode: {$ref: "#/components/schemas/Enforcement"}
                  uptime_seconds: {type: integer}
                  version: {type: string}
  /readyz:
    get:
      tags: [operations]
      operationId: ready
      summary: Say whether the store can be used and the hub is not stopping
      security: []
      responses:
        "200":
          description: Ready.
          content: {application/json: {schema: {type: object, required: [status], properties: {status: {type: string, enum: [ok]}}}}}
        "503": {$ref: "#/components/responses/Error"}
  /metrics:
    get:
      tags: [operations]
      operationId: metrics
      summary: Prometheus metrics (member of the default workspace)
      responses:
        "200": {description: The text format., content: {text/plain: {}}}
        default: {$ref: "#/components/responses/Error"}
  /openapi.json:
    get:
      tags: [operations]
      operationId: describe
      summary: This description
      security: []
      responses:
        "200": {description: OpenAPI 3., content: {application/json: {schema: {type: object}}}}
  /:
    get:
      tags: [operations]
      operationId: page
      summary: The reviewer's page
      security: []
      responses:
        default: {$ref: "#/components/responses/Page"}
  /assets/{file}:
    get:
      tags: [operations]
      operationId: asset
      summary: The page's scripts and styles
      security: []
      parameters: [{name: file, in: path, required: true, schema: {type: string}}]
      responses:
        default: {description: The file.}

components:
  securitySchemes:
    token: {type: http, scheme: bearer}
  parameters:
    mine: {name: mine, in: query, description: "Only pending requests that wait for the caller's approval, and settled ones that the caller voted on or decided.", schema: {type: boolean}}
    periodSince: {name: since, in: query, description: "An RFC 3339 time, a date, a month such as 2026-01, or an age such as 7d.", schema: {type: string}}
    periodUntil: {name: until, in: query, description: Like since. A date or a month is included to its end., schema: {type: string}}
    id: {name: id, in: path, required: true, schema: {type: string}}
    tool: {name: name, in: path, required: true, schema: {type: string, example: exec}}
    person: {name: name, in: path, required: true, schema: {type: string}}
    otherWorkspace: {name: workspace, in: query, description: Only the operator may name another than its own., schema: {type: string}}
    wait: {name: wait, in: query, description: "Hold the reply until the request is settled, for at most 5m.", schema: {type: string, example: 30s}}
    workspace: {name: workspace_id, in: query, description: "If given, it must be the token's.", schema: {type: string}}
  requestBodies:
    Reason:
      content: {application/json: {schema: {type: object, properties: {reason: {type: string}}}}}
    Call:
      required: true
      content:
        application/json:
          schema:
            type: object
            description: One of params, input, command, path and url is required.
            properties:
              agent: {type: string, description: An agent token's own name replaces it.}
              session: {type: string}
              params: {type: object}
              input: {type: object}
              command: {type: string}
              path: {type: string}
              url: {type: string}
              workdir: {type: string, description: The directory that the call runs in.}
              cwd: {type: string, description: The same.}
              run_id: {type: string}
              tool_call_id: {type: string}
              response: {type: string, description: "The output of a tool that has run, to be scanned."}
              openclaw_hosted: {type: boolean, description: "The host asks its own user, so an ask is a 200 and nothing is queued."}
              skip_pending_approval: {type: boolean, description: The same.}
              approval_owner: {type: object, description: "The same, if its mode is hosted."}
              enforce: {type: boolean, description: "Makes preflight a real gate, which counts calls and spends once rules."}
              explain: {type: boolean, description: "On a preflight, adds needs to an ask. An admin's call is then not listed as an agent's."}
  responses:
    Error: {description: A refusal that names its cause., content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}}
    Request: {description: The request., content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}}
    Verdict: {description: The verdict., content: {application/json: {schema: {$ref: "#/components/schemas/Verdict"}}}}
    Stream: {description: "Server-sent events, each with JSON that has a type.", content: {text/event-stream: {}}}
    Page: {description: A page., content: {text/html: {}}}
    SignOnError:
      description: A refusal that names its cause; a page for a browser.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}, text/html: {}}
    Success:
      description: Done.
      content: {application/json: {schema: {type: object, required: [success], properties: {success: {type: boolean}}}}}
    Identity:
      description: Who is logged in.
      content:
        application/json:
          schema:
            type: object
            required: [name, role, workspace, groups]
            properties:
              name: {type: string}
              role: {$ref: "#/components/schemas/Role"}
              workspace: {type: string}
              groups: {type: array, items: {type: string}}
    Queued:
      description: 201 when it waits for a person, and 200 when a grant approved it.
      content:
        application/json:
          schema:
            type: object
            required: [id, status, expires_at]
            properties:
              id: {type: string}
              status: {type: string, enum: [pending, approved]}
              message: {type: string}
              expires_at: {$ref: "#/components/schemas/Time"}
  schemas:
    ChatBots:
      type: array
      description: The bots that serve the caller's workspace.
      items:
        type: object
        required: [service]
        properties:
          service: {type: string}
          name: {type: string}
          url: {type: string, description: Opening it sends the code.}
    Time: {type: string, format: date-time}
    Proof:
      type: object
      required: [did, workspace, name, challenge, signature]
      properties:
        did: {type: string, description: "The did:key of an Ed25519 key."}
        workspace: {type: string}
        name: {type: string}
        challenge: {type: string}
        signature: {type: string, description: 'In base64url, of four lines with no final line feed: "signoff PURPOSE", the challenge, the workspace and the name.'}
    Enrolment:
      type: object
      required: [code, name, workspace, did, address, status, requestedAt, expiresAt]
      properties:
        code: {type: string}
        name: {type: string}
        workspace: {type: string}
        did: {type: string}
        address: {type: string, description: Where it came from.}
        status: {type: string, enum: [waiting, accepted, rejected]}
        requestedAt: {$ref: "#/components/schemas/Time"}
        expiresAt: {$ref: "#/components/schemas/Time"}
        decidedBy: {type: string}
        reason: {type: string}
        actsFor: {type: string}
        ticket: {type: string, description: Only in the reply to the agent that enrolls.}
    Strings: {type: array, items: {type: string}}
    Role: {type: string, enum: [agent, member, admin, owner]}
    Status: {type: string, enum: [pending, approved, rejected, expired, cancelled]}
    Kind: {type: string, enum: [tool_call, cost_threshold, destructive_op, target_environment, custom]}
    Action: {type: string, enum: [allow, watch, ask, require_approval, deny]}
    Enforcement: {type: string, enum: [enforce, monitor, disabled]}
    Error:
      type: object
      required: [error]
      properties:
        error: {type: string}
        code:
          type: string
          description: On the native API only.
          enum: [invalid, too_large, unauthorized, forbidden, blocked, not_found, conflict, settled, digest_changed, not_editable, full, rate_limited, unavailable, internal]
        status: {type: string, description: "The request's own if it is already settled, or blocked."}
        reason: {type: string, description: Policy's message for a blocked call.}
    Outcome:
      type: object
      required: [ok]
      properties: {ok: {type: boolean}, error: {type: string}, durationMs: {type: number, description: A fraction is rounded.}}
    TrackRecord:
      type: object
      description: How people decided the newest 20 identical calls before this one.
      required: [approved, rejected]
      properties: {approved: {type: integer}, rejected: {type: integer}}
    Ask:
      type: object
      required: [toolName]
      properties:
        requestId: {type: string, description: The agent's own key. Sending it again attaches to the stored request.}
        toolName: {type: string}
        args: {type: object}
        workingDir: {type: string}
        requiresApproval: {type: boolean, default: true, description: "With false, policy alone decides whether to ask."}
        editable: {type: boolean, description: Promises that the sender runs approvedContext when it is set.}
        timeoutMs: {type: number, description: A fraction is rounded.}
        message: {type: string}
        session: {type: string}
        runId: {type: string}
        crewId: {type: string}
        missionId: {type: string}
        agentHost: {type: string, description: "The program that asks, such as Claude Code. It is only shown."}
        subagent: {type: string, description: Which of that program's helpers asks.}
        mode: {type: string, enum: [sync, async, required, auto], default: sync}
    Request:
      type: object
      required: [id, agentDid, agentName, tool, context, requestedAt, expiresAt, status, digest, kind, message, mode, editable, trackRecord, required, revision]
      properties:
        id: {type: string}
        agentDid: {type: string}
        agentName: {type: string}
        tool: {type: string}
        context: {type: object, description: "The arguments, with every number and string as it was sent."}
        requestedAt: {$ref: "#/components/schemas/Time"}
        expiresAt: {$ref: "#/components/schemas/Time"}
        status: {$ref: "#/components/schemas/Status"}
        digest: {type: string, description: Of the edited call after an edit.}
        kind: {$ref: "#/components/schemas/Kind"}
        message: {type: string, description: "Why it needs approval: the rule's words, else the agent's."}
        agentMessage: {type: string, description: "The agent's own words, which nobody has checked."}
        rule: {type: string, description: The policy that asked.}
        ruleName: {type: string}
        effects: {$ref: "#/components/schemas/Strings"}
        requestId: {type: string}
        workingDir: {type: string}
        session: {type: string}
        runId: {type: string}
        crewId: {type: string}
        missionId: {type: string}
        agentHost: {type: string}
        subagent: {type: string}
        mode: {type: string, enum: [sync, async, required]}
        editable: {type: boolean}
        trackRecord: {$ref: "#/components/schemas/TrackRecord"}
        required: {type: integer, description: Approvals needed.}
        approvedBy: {$ref: "#/components/schemas/Strings"}
        requestedBy: {type: string, description: "The person for whom the agent's token acts."}
        demands:
          type: array
          description: Whose approvals count, if a rule routes the call.
          items:
            type: object
            required: [count]
            properties:
              rule: {type: string}
              reviewers: {type: array, items: {type: string}, description: "Names, group:NAME and requester. Absent means any admin."}
              count: {type: integer}
              metBy: {$ref: "#/components/schemas/Strings"}
              escalation:
                type: object
                required: [at, to]
                properties: {at: {$ref: "#/components/schemas/Time"}, to: {$ref: "#/components/schemas/Strings"}, escalatedAt: {$ref: "#/components/schemas/Time"}}
        noSelfApproval: {type: boolean}
        approvals: {type: integer, description: "With demands, how many of the required approvals it has."}
        waitingFor: {type: string, description: Which approvals a pending request with demands lacks.}
        unapprovable: {type: string, description: "Why nobody could approve it now, if so."}
        mayApprove: {type: boolean, description: "Whether the caller may approve. Only on a pending request with demands or a quorum."}
        whyNot: {type: string}
        rememberable: {type: boolean, description: "True if it is pending, and a grant could approve an identical call."}
        revision: {type: integer, description: Rises with every change.}
        decidedAt: {$ref: "#/components/schemas/Time"}
        decidedBy: {type: string}
        reason: {type: string}
        grantId: {type: string}
        approvedContext: {type: object, description: Replaces context after an edit.}
        editedBy: {type: string}
        claimedAt: {$ref: "#/components/schemas/Time"}
        outcome: {$ref: "#/components/schemas/Outcome"}
        withdrawnAt: {type: string, format: date-time, description: "The status stays approved, but it can never be claimed."}
        mismatch: {type: string, description: How what ran differs from what was approved.}
        withdrawnBy: {type: string}
        withdrawReason: {type: string}
    Pause:
      type: object
      required: [by, at]
      properties: {by: {type: string}, reason: {type: string}, at: {$ref: "#/components/schemas/Time"}}
    JudgedCall:
      type: object
      required: [id, time, kind, agent, tool, args, masked, cut, verdict, effects]
      properties:
        id: {type: string}
        time: {$ref: "#/components/schemas/Time"}
        kind: {type: string, enum: [call, preview, scan], description: A preview ran nothing. A scan judged the output of a call that had run.}
        agent: {type: string}
        claimedAgent: {type: string}
        tool: {type: string}
        args: {type: object}
        workingDir: {type: string}
        session: {type: string}
        runId: {type: string}
        masked: {type: boolean, description: A secret was hidden.}
        cut: {type: boolean, description: A long value was shortened.}
        partial: {type: boolean, description: "Logged by release 1, without its directory, run or kind."}
        verdict: {type: string, enum: [allow, watch, ask, deny]}
        rule: {type: string, description: The policy that decided.}
        ruleName: {type: string}
        matched: {$ref: "#/components/schemas/Strings"}
        effects: {$ref: "#/components/schemas/Strings"}
        message: {type: string}
        waived: {type: boolean, description: "The verdict did not count, because the hub only monitors."}
        paused: {type: boolean, description: A pause denied the call.}
        needsPerson: {type: boolean, description: The agent itself asked for approval.}
        approvalId: {type: string, description: The request that the call became.}
        prompted: {type: boolean, description: A person was asked.}
        grantId: {type: string}
    KeptSince: {type: string, format: date-time, description: Set if the period starts before the oldest call that a hub without an archive still has.}
    Counts:
      type: object
      required: [calls, allowed, asked, denied, prompts, approvals, rejections, expiries, cancellations, granted]
      properties:
        rule: {type: string, description: "In byRule. Empty for the default action, a pause, and prompts that an agent asked for itself."}
        ruleName: {type: string, description: In byRule.}
        agent: {type: string, description: In byAgent.}
        day: {type: string, format: date, description: In byDay.}
        calls: {type: integer, description: Previews and scans are not counted.}
        allowed: {type: integer}
        asked: {type: integer}
        denied: {type: integer}
        prompts: {type: integer, description: Calls that became a request for a person.}
        approvals: {type: integer}
        rejections: {type: integer}
        expiries: {type: integer}
        cancellations: {type: integer}
        granted: {type: integer, description: Requests that a grant approved.}
        timeToDecision:
          type: object
          required: [medianMs, p90Ms, meanMs, maxMs]
          properties: {medianMs: {type: integer}, p90Ms: {type: integer}, meanMs: {type: integer}, maxMs: {type: integer}}
    Grant:
      type: object
      required: [id, scope, agentName, createdBy, createdAt]
      properties:
        id: {type: string}
        scope: {type: string, enum: [session, agent, run, workspace]}
        agentName: {type: string}
        tool: {type: string}
        digest: {type: string}
        session: {type: string}
        runId: {type: string}
        source: {type: string, description: The request that was remembered.}
        summary: {type: string, description: The start of its arguments.}
        createdBy: {type: string}
        createdAt: {$ref: "#/components/schemas/Time"}
        expiresAt: {$ref: "#/components/schemas/Time"}
    Person:
      type: object
      required: [name, role, workspace, groups, active, signOn]
      properties:
        name: {type: string}
        role: {$ref: "#/components/schemas/Role"}
        workspace: {type: string}
        groups: {type: array, items: {type: string}}
        aliases: {type: array, items: {type: string}, description: The names that were joined into this one.}
        active: {type: boolean, description: They hold a credential that has not expired.}
        until: {$ref: "#/components/schemas/Time"}
        signOn: {type: boolean, description: The identity provider sets their role at each log-in.}
    Token:
      type: object
      required: [id, name, role, workspace, createdAt]
      properties:
        actsFor: {type: string}
        kind: {type: string, enum: [key, chat, sign-on, invite, accepted-invite], description: Absent for a bearer token.}
        key: {type: string, description: "Which key, chat account or subject it is."}
        id: {type: string}
        token: {type: string}
        name: {type: string}
        role: {$ref: "#/components/schemas/Role"}
        workspace: {type: string}
        did: {type: string}
        createdAt: {$ref: "#/components/schemas/Time"}
        expiresAt: {$ref: "#/components/schemas/Time"}
    Verdict:
      type: object
      required: [allowed, decision, message, matched_policies, eval_duration_us, suggestions]
      properties:
        allowed: {type: boolean}
        decision: {$ref: "#/components/schemas/Action"}
        message: {type: string}
        matched_policies: {$ref: "#/components/schemas/Strings"}
        eval_duration_us: {type: integer}
        suggestions: {$ref: "#/components/schemas/Strings"}
        policy: {type: string}
        rule: {type: string}
        effects: {$ref: "#/components/schemas/Strings"}
        audit_id: {type: string, description: The id of this call in /v1/audit/events.}
        needs:
          type: object
          description: What it would take to approve the call. Only a preflight with explain has it.
          required: [kind, approvers]
          properties:
            kind: {type: string}
            approvers: {type: integer}
            timeout_ms: {type: integer}
            no_self_approval: {type: boolean}
            demands:
              type: array
              items:
                type: object
                required: [policy, approvers]
                properties:
                  policy: {type: string}
                  rule: {type: string}
                  reviewers: {$ref: "#/components/schemas/Strings"}
                  approvers: {type: integer}
                  escalate_to: {$ref: "#/components/schemas/Strings"}
                  escalate_after_ms: {type: integer}
        approval_mode: {type: string, enum: [hosted]}
        enforced: {type: boolean}
        policy_decision: {$ref: "#/components/schemas/Action"}
        policy_message: {type: string}
        approval_id: {type: string}
        approval_status: {type: string, enum: [pending, approved, denied, expired]}
        expires_at: {$ref: "#/components/schemas/Time"}
        response: {type: string}
    Approval:
      type: object
      required: [id, tool, command, agent, session, message, status, created_at, expires_at, params, digest]
      properties:
        id: {type: string}
        tool: {type: string}
        command: {type: string, description: "The command, else the path, else the URL, else the arguments as JSON."}
        agent: {type: string}
        session: {type: string}
        message: {type: string}
        status: {type: string, enum: [pending, approved, denied, expired], description: A withdrawn approval is denied.}
        run_id: {type: string}
        created_at: {$ref: "#/components/schemas/Time"}
        expires_at: {$ref: "#/components/schemas/Time"}
        policy_message: {type: string, description: The asking rule's message.}
        working_dir: {type: string}
        params: {type: object}
        digest: {type: string}
        cut: {type: boolean, description: "In a list, true if params was left out and command shortened."}
        resolved_at: {$ref: "#/components/schemas/Time"}
        resolved_by: {type: string}
        reason: {type: string}
        state: {$ref: "#/components/schemas/Status"}
    Row:
      type: object
      required: [ID, WorkspaceID, CrewID, AgentID, MissionID, RequestedBy, Kind, Reason, Payload, Status, DecidedBy, DecidedAt, DecisionComment, TimeoutAt, CreatedAt, TimeoutSecs]
      properties:
        ID: {type: string}
        WorkspaceID: {type: string}
        CrewID: {type: string}
        AgentID: {type: string}
        MissionID: {type: string}
        RequestedBy: {type: string}
        Kind: {$ref: "#/components/schemas/Kind"}
        Reason: {type: string}
        Payload:
          type: object
          required: [tool, args]
          properties:
            tool: {type: string}
            args: {type: object}
            workingDir: {type: string}
            digest: {type: string, description: "Set after an edit, when an approval must name it."}
        Status: {type: string, enum: [pending, approved, denied, timeout, cancelled], description: A withdrawn approval is denied.}
        DecidedBy: {type: string}
        DecidedAt: {type: string, format: date-time, nullable: true}
        DecisionComment: {type: string}
        TimeoutAt: {$ref: "#/components/schemas/Time"}
        CreatedAt: {$ref: "#/components/schemas/Time"}
        TimeoutSecs: {type: integer, enum: [0]}
        id: {type: string}
        crew_id: {type: string}
        agent_id: {type: string}
        mission_id: {type: string}
        requested_by: {type: string}
        kind: {type: string}
        reason: {type: string}
        status: {type: string}
        decided_by: {type: string}
        comment: {type: string}
        created_at: {type: string}
        decided_at: {type: string, format: date-time, nullable: true}
    Entry:
      type: object
      required: [id, seq, workspace_id, ts, entry_type, severity, actor_type, actor_id, summary, payload]
      properties:
        id: {type: string}
        seq: {type: integer}
        workspace_id: {type: string}
        ts: {$ref: "#/components/schemas/Time"}
        entry_type: {type: string}
        severity: {type: string, enum: [info, notice, warn]}
        actor_type: {type: string, enum: [agent, user, system]}
        actor_id: {type: string}
        agent_id: {type: string}
        crew_id: {type: string}
        mission_id: {type: string}
        summary: {type: string}
        payload: {type: object, description: docs/journal.md lists its fields for each type.}
