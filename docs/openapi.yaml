openapi: 3.1.0
info:
  title: Postern
  version: 0.2.0
  description: >
    A POST takes a form or JSON. Page routes answer JSON to `Accept: application/json`. Any route may answer 413 to a
    body over 64 KB, and 503 with `Retry-After`. Each step of a sign-in also takes `sign_in`, `next` and `about`, and
    `carry` with the values that it gives (docs/accounts.md).
servers:
  - url: http://localhost:8787
paths:
  /.well-known/oauth-authorization-server:
    get:
      summary: Metadata (RFC 8414)
      responses:
        "200": { $ref: "#/components/responses/Done" }
  /.well-known/openid-configuration:
    get:
      summary: The same metadata
      responses:
        "200": { $ref: "#/components/responses/Done" }
  /.well-known/jwks.json:
    get:
      summary: The signing keys
      responses:
        "200": { $ref: "#/components/responses/Done" }
  /device/authorize:
    post:
      summary: Start a device sign-in (RFC 8628)
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              required: [client_id]
              properties:
                client_id: { type: string }
                scope: { type: string }
                resource: { type: string }
                dpop_jkt: { type: string }
                nonce: { type: string }
                max_age: { type: string }
                login_hint: { type: string }
                can_confirm: { type: string }
                device_name: { type: string }
      responses:
        "200": { $ref: "#/components/responses/DeviceAuthorization" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "429": { $ref: "#/components/responses/Error" }
  /oauth/token:
    post:
      summary: The device, code, refresh, client credentials and JWT bearer grants
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              required: [grant_type]
              properties:
                grant_type: { type: string }
                client_id: { type: string }
                client_secret: { type: string }
                client_assertion: { type: string }
                client_assertion_type: { type: string }
                device_code: { type: string }
                confirmation_code: { type: string }
                code: { type: string }
                code_verifier: { type: string }
                redirect_uri: { type: string }
                refresh_token: { type: string }
                assertion: { type: string }
                scope: { type: string }
                resource: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Token" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
  /device/token:
    post:
      summary: The same as /oauth/token
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              required: [grant_type]
              properties:
                grant_type: { type: string }
                client_id: { type: string }
                device_code: { type: string }
                confirmation_code: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Token" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
  /oauth/revoke:
    post:
      summary: End the grant behind a token (RFC 7009)
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              required: [token]
              properties:
                token: { type: string }
                client_id: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
  /oauth/introspect:
    post:
      summary: Describe a token, for a confidential client (RFC 7662)
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              required: [token]
              properties:
                token: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
  /oauth/register:
    post:
      summary: Register a client, in JSON (RFC 7591)
      responses:
        "201": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "404": { $ref: "#/components/responses/Error" }
        "429": { $ref: "#/components/responses/Error" }
  /oauth/userinfo:
    get:
      summary: Claims, for a token with the scope openid
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
    post:
      summary: The same
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
  /pair/start:
    post:
      summary: Start a pairing, for a token with the scope pair
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              properties:
                url: { type: string }
                scope: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "429": { $ref: "#/components/responses/Error" }
  /pair/exchange:
    post:
      summary: Exchange a pairing code, or check a token
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              properties:
                pairing_id: { type: string }
                code: { type: string }
                token: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
  /pair/events:
    get:
      summary: Wait for a pairing to be used, or as a WebSocket follow a grant
      parameters:
        - { name: pairing_id, in: query, schema: { type: string } }
        - { name: ticket, in: query, schema: { type: string } }
      responses:
        "101": { $ref: "#/components/responses/Done" }
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
  /device:
    get:
      summary: The code page and the confirmation
      parameters:
        - { name: continue, in: query, schema: { type: string } }
        - { name: user_code, in: query, schema: { type: string } }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "429": { $ref: "#/components/responses/Error" }
  /device/approve:
    post:
      summary: Approve a device. From another network, the reply may have a confirmation_code
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              required: [user_code]
              properties:
                user_code: { type: string }
                scope: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "429": { $ref: "#/components/responses/Error" }
  /device/deny:
    post:
      summary: Deny a device
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              required: [user_code]
              properties:
                user_code: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "429": { $ref: "#/components/responses/Error" }
  /device/switch:
    post:
      summary: Free the code for another account
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              required: [user_code]
              properties:
                user_code: { type: string }
      responses:
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
  /device/end:
    get:
      summary: The button behind the mail of a far approval
      parameters:
        - { name: token, in: query, schema: { type: string } }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
    post:
      summary: End that grant
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              required: [token]
              properties:
                token: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
  /oauth/authorize:
    get:
      summary: Start a browser sign-in, or resume one by request_id
      parameters:
        - { name: response_type, in: query, schema: { type: string } }
        - { name: client_id, in: query, schema: { type: string } }
        - { name: redirect_uri, in: query, schema: { type: string } }
        - { name: scope, in: query, schema: { type: string } }
        - { name: state, in: query, schema: { type: string } }
        - { name: code_challenge, in: query, schema: { type: string } }
        - { name: code_challenge_method, in: query, schema: { type: string } }
        - { name: resource, in: query, schema: { type: string } }
        - { name: dpop_jkt, in: query, schema: { type: string } }
        - { name: nonce, in: query, schema: { type: string } }
        - { name: prompt, in: query, schema: { type: string } }
        - { name: max_age, in: query, schema: { type: string } }
        - { name: login_hint, in: query, schema: { type: string } }
        - { name: id_token_hint, in: query, schema: { type: string } }
        - { name: response_mode, in: query, schema: { type: string } }
        - { name: request_id, in: query, schema: { type: string } }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "429": { $ref: "#/components/responses/Error" }
    post:
      summary: The same parameters as a form, which is redirected to the GET
      responses:
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
  /oauth/logout:
    get:
      summary: Sign the browser out for a client, or ask whether to
      parameters:
        - { name: id_token_hint, in: query, schema: { type: string } }
        - { name: client_id, in: query, schema: { type: string } }
        - { name: post_logout_redirect_uri, in: query, schema: { type: string } }
        - { name: state, in: query, schema: { type: string } }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
    post:
      summary: Confirm it. Without confirm it is redirected to the GET
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              properties:
                confirm: { type: string }
                id_token_hint: { type: string }
                client_id: { type: string }
                post_logout_redirect_uri: { type: string }
                state: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
  /oauth/consent:
    post:
      summary: Decide a browser request
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              required: [request_id, decision]
              properties:
                request_id: { type: string }
                decision: { type: string }
                scope: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
  /auth/login:
    get:
      summary: The sign-in page
      parameters:
        - { name: next, in: query, schema: { type: string } }
        - { name: email, in: query, schema: { type: string } }
        - { name: method, in: query, schema: { type: string } }
      responses:
        "200": { $ref: "#/components/responses/Done" }
  /auth/login/email:
    post:
      summary: Send a code and a link
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              required: [email]
              properties:
                email: { type: string }
                next: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "429": { $ref: "#/components/responses/Error" }
  /auth/login/code:
    post:
      summary: Answer the code
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              required: [code]
              properties:
                code: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "429": { $ref: "#/components/responses/Error" }
  /auth/login/link:
    get:
      summary: The page behind a mailed link
      parameters:
        - { name: token, in: query, required: true, schema: { type: string } }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
    post:
      summary: Spend a mailed link
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              required: [token]
              properties:
                token: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
  /auth/login/password:
    post:
      summary: Sign in with a password
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              required: [email, password]
              properties:
                email: { type: string }
                password: { type: string }
                next: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "429": { $ref: "#/components/responses/Error" }
  /auth/login/continue:
    get:
      summary: Show the step that a sign-in is at
      parameters:
        - { name: sign_in, in: query, schema: { type: string } }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
    post:
      summary: Go on after backup codes, the session limit or an outage
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
  /auth/terms:
    post:
      summary: Answer the terms
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              properties:
                accept: { type: string }
                decline: { type: string }
                shown:
                  { type: string, description: "For each of the terms, its id, a space and the version that was shown" }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
  /auth/signup:
    get:
      summary: The sign-up page
      parameters:
        - { name: next, in: query, schema: { type: string } }
      responses:
        "200": { $ref: "#/components/responses/Done" }
    post:
      summary: Start signing up
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              required: [email]
              properties:
                email: { type: string }
                next: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "429": { $ref: "#/components/responses/Error" }
  /auth/recovery:
    get:
      summary: The recovery page
      parameters:
        - { name: next, in: query, schema: { type: string } }
      responses:
        "200": { $ref: "#/components/responses/Done" }
    post:
      summary: Start a recovery
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              required: [email]
              properties:
                email: { type: string }
                channel: { type: string }
                next: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "429": { $ref: "#/components/responses/Error" }
  /auth/invite:
    get:
      summary: The page behind an invitation
      parameters:
        - { name: token, in: query, required: true, schema: { type: string } }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
    post:
      summary: Accept an invitation by token, or as an admin send one
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              properties:
                token: { type: string }
                email: { type: string }
                roles: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "409": { $ref: "#/components/responses/Error" }
  /auth/change-password:
    get:
      summary: The page for it
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "401": { $ref: "#/components/responses/Error" }
    post:
      summary: Set a password
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              properties:
                new_password: { type: string }
                password: { type: string }
                skip: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "429": { $ref: "#/components/responses/Error" }
  /auth/mfa:
    get:
      summary: The MFA step, or the enrolled methods
      parameters:
        - { name: method, in: query, schema: { type: string } }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "401": { $ref: "#/components/responses/Error" }
    post:
      summary: Verify, send, add or remove a factor, or make backup codes
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              properties:
                action: { type: string }
                method: { type: string }
                code: { type: string }
                password: { type: string }
                to: { type: string }
                trust_device: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "429": { $ref: "#/components/responses/Error" }
  /auth/oauth:
    get:
      summary: The providers, and which are linked
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "401": { $ref: "#/components/responses/Error" }
  /auth/oauth/{provider}:
    parameters: [{ name: provider, in: path, required: true, schema: { type: string } }]
    get:
      summary: Sign in through a provider
      parameters:
        - { name: next, in: query, schema: { type: string } }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "404": { $ref: "#/components/responses/Error" }
    delete:
      summary: Unlink it
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "404": { $ref: "#/components/responses/Error" }
  /auth/oauth/{provider}/callback:
    parameters: [{ name: provider, in: path, required: true, schema: { type: string } }]
    get:
      summary: The return from it
      parameters:
        - { name: code, in: query, schema: { type: string } }
        - { name: state, in: query, required: true, schema: { type: string } }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
  /auth/oauth/{provider}/link:
    parameters: [{ name: provider, in: path, required: true, schema: { type: string } }]
    post:
      summary: Link it
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "401": { $ref: "#/components/responses/Error" }
        "404": { $ref: "#/components/responses/Error" }
  /auth/oauth/{provider}/unlink:
    parameters: [{ name: provider, in: path, required: true, schema: { type: string } }]
    post:
      summary: Unlink it, from a form
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "404": { $ref: "#/components/responses/Error" }
  /auth/status:
    get:
      summary: Who is signed in
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
  /auth/login/passkey/options:
    post:
      summary: The options for signing in with a passkey
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "403": { $ref: "#/components/responses/Error" }
  /auth/login/passkey:
    post:
      summary: Give a passkey's answer, as a first or a second proof
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "429": { $ref: "#/components/responses/Error" }
  /auth/passkeys/options:
    post:
      summary: The options for adding a passkey
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
  /auth/passkeys:
    get:
      summary: This account's passkeys
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "401": { $ref: "#/components/responses/Error" }
    post:
      summary: Add a passkey
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "409": { $ref: "#/components/responses/Error" }
        "429": { $ref: "#/components/responses/Error" }
  /auth/passkeys/{id}:
    parameters:
      - { name: id, in: path, required: true, schema: { type: string } }
    post:
      summary: Give a passkey a new name, or with remove=true remove it
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "404": { $ref: "#/components/responses/Error" }
    delete:
      summary: Remove a passkey
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "404": { $ref: "#/components/responses/Error" }
  /auth/session:
    get:
      summary: The claims of this session, for an app's own routes
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "401": { $ref: "#/components/responses/Error" }
  /auth/name:
    get:
      summary: The form for the name that apps show
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "401": { $ref: "#/components/responses/Error" }
    post:
      summary: Set it, or clear it
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              properties:
                name: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
  /auth/withdraw:
    post:
      summary: Withdraw a client's remembered consent, and end its grants
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              required: [client_id]
              properties:
                client_id: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
  /auth/username:
    get:
      summary: The form for a username
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
    post:
      summary: Choose or give up a username
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              properties:
                username: { type: string }
                remove: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "409": { $ref: "#/components/responses/Error" }
        "429": { $ref: "#/components/responses/Error" }
  /auth/change-email:
    get:
      summary: The form for a new address
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
    post:
      summary: Send a code to a new address, or answer it
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              properties:
                email: { type: string }
                code: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "409": { $ref: "#/components/responses/Error" }
        "429": { $ref: "#/components/responses/Error" }
  /auth/close-account:
    get:
      summary: The form that closes this account
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
    post:
      summary: Close this account
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
  /auth/logout:
    post:
      summary: End this session
      responses:
        "200": { $ref: "#/components/responses/Done" }
  /auth/refresh:
    post:
      summary: Renew this session
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              properties:
                bearer: { type: string }
                renewal_token: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "401": { $ref: "#/components/responses/Error" }
  /account:
    get:
      summary: The account page
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "401": { $ref: "#/components/responses/Error" }
  /auth/sessions:
    get:
      summary: Browsers and apps
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
    delete:
      summary: End all the others
      parameters:
        - { name: others, in: query, required: true, schema: { type: string } }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
    post:
      summary: End one or all the others, from a form
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              properties:
                id: { type: string }
                others: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
  /auth/sessions/{id}:
    parameters: [{ name: id, in: path, required: true, schema: { type: string } }]
    delete:
      summary: End one
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "401": { $ref: "#/components/responses/Error" }
        "404": { $ref: "#/components/responses/Error" }
  /auth/sessions/of:
    get:
      summary: An account, for an admin, from a form
      parameters:
        - { name: account, in: query, required: true, schema: { type: string } }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "404": { $ref: "#/components/responses/Error" }
  /auth/sessions/of/{account}:
    parameters: [{ name: account, in: path, required: true, schema: { type: string } }]
    get:
      summary: An account by id or address, for an admin
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "404": { $ref: "#/components/responses/Error" }
  /auth/accounts/{account}:
    parameters: [{ name: account, in: path, required: true, schema: { type: string } }]
    post:
      summary: As an admin, disable, enable, delete, sign_out, reset_mfa or require_password_change
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              required: [action]
              properties:
                action: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "404": { $ref: "#/components/responses/Error" }
    delete:
      summary: As an admin, delete it
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "404": { $ref: "#/components/responses/Error" }
  /admin:
    get:
      summary: What needs attention, and counts by day. docs/admin.md says who may use these routes
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
  /admin/users:
    get:
      summary: List or search the users
      parameters:
        - { name: q, in: query, schema: { type: string } }
        - { name: limit, in: query, schema: { type: string } }
        - { name: cursor, in: query, schema: { type: string } }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
    post:
      summary: Invite somebody
      requestBody:
        content:
          application/json:
            schema:
              properties:
                email: { type: string }
                roles: { type: array, items: { type: string } }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "409": { $ref: "#/components/responses/Error" }
  /admin/users/{id}:
    parameters: [{ name: id, in: path, required: true, schema: { type: string } }]
    get:
      summary: One user, by id or address, with sessions, grants and factors
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "404": { $ref: "#/components/responses/Error" }
    patch:
      summary: Set roles, disable, enable or reset
      requestBody:
        content:
          application/json:
            schema:
              properties:
                roles: { type: array, items: { type: string } }
                standing: { enum: [active, disabled] }
                reset_mfa: { type: boolean }
                require_password_change: { type: boolean }
                force: { type: boolean }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "404": { $ref: "#/components/responses/Error" }
        "409": { $ref: "#/components/responses/Error" }
    post:
      summary: The same, and delete, from the console's forms
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              properties:
                action: { type: string }
                roles: { type: array, items: { type: string } }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "404": { $ref: "#/components/responses/Error" }
        "409": { $ref: "#/components/responses/Error" }
    delete:
      summary: Delete a user
      parameters:
        - { name: force, in: query, schema: { type: string } }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "404": { $ref: "#/components/responses/Error" }
        "409": { $ref: "#/components/responses/Error" }
  /admin/users/{id}/revoke:
    parameters: [{ name: id, in: path, required: true, schema: { type: string } }]
    post:
      summary: End one grant or session of a subject, or with no body all of them
      requestBody:
        content:
          application/json:
            schema:
              properties:
                id: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "404": { $ref: "#/components/responses/Error" }
  /admin/clients:
    get:
      summary: List the clients
      parameters:
        - { name: limit, in: query, schema: { type: string } }
        - { name: cursor, in: query, schema: { type: string } }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
    post:
      summary: Add a client, with these keys and the others of CLIENTS
      requestBody:
        content:
          application/json:
            schema:
              properties:
                id: { type: string }
                confidential: { type: boolean }
                disabled: { type: boolean }
      responses:
        "201": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "409": { $ref: "#/components/responses/Error" }
  /admin/clients/{id}:
    parameters: [{ name: id, in: path, required: true, schema: { type: string } }]
    get:
      summary: One client
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "404": { $ref: "#/components/responses/Error" }
    patch:
      summary: Change these keys or others of CLIENTS. Null takes one out
      requestBody:
        content:
          application/json:
            schema:
              properties:
                confidential: { type: boolean }
                disabled: { type: boolean }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "404": { $ref: "#/components/responses/Error" }
        "409": { $ref: "#/components/responses/Error" }
    post:
      summary: The same, and delete, from the console's forms
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              properties:
                action: { type: string }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "404": { $ref: "#/components/responses/Error" }
        "409": { $ref: "#/components/responses/Error" }
    delete:
      summary: Delete a client
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "404": { $ref: "#/components/responses/Error" }
        "409": { $ref: "#/components/responses/Error" }
  /admin/clients/{id}/secret:
    parameters: [{ name: id, in: path, required: true, schema: { type: string } }]
    post:
      summary: Make a new secret. Earlier ones work for overlap seconds
      requestBody:
        content:
          application/json:
            schema:
              properties:
                overlap: { type: integer }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "404": { $ref: "#/components/responses/Error" }
        "409": { $ref: "#/components/responses/Error" }
  /admin/events:
    get:
      summary: The audit log, newest first
      parameters:
        - { name: account, in: query, schema: { type: string } }
        - { name: client, in: query, schema: { type: string } }
        - { name: type, in: query, schema: { type: string } }
        - { name: since, in: query, schema: { type: string } }
        - { name: until, in: query, schema: { type: string } }
        - { name: limit, in: query, schema: { type: string } }
        - { name: cursor, in: query, schema: { type: string } }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
  /admin/export:
    get:
      summary: A page of an export (docs/backups.md)
      parameters:
        - { name: cursor, in: query, schema: { type: string } }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "303": { $ref: "#/components/responses/Redirect" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
  /admin/import:
    post:
      summary: A page of an export, or of another system's users, in 1 MB at most
      requestBody:
        content:
          application/json:
            schema:
              properties:
                lines: { type: array, items: { type: string } }
                users: { type: array, items: { type: object } }
                cursor: { type: string }
                check: { type: boolean }
                dry_run: { type: boolean }
                with_grants: { type: boolean }
                verified: { type: boolean }
                mail: { type: boolean }
                again: { type: boolean }
      responses:
        "200": { $ref: "#/components/responses/Done" }
        "400": { $ref: "#/components/responses/Error" }
        "401": { $ref: "#/components/responses/Error" }
        "403": { $ref: "#/components/responses/Error" }
        "409": { $ref: "#/components/responses/Error" }
components:
  responses:
    Done: { description: Done }
    Redirect: { description: A browser is sent on }
    DeviceAuthorization:
      description: The codes
      content: { application/json: { schema: { $ref: "#/components/schemas/DeviceAuthorization" } } }
    Token:
      description: The tokens
      content: { application/json: { schema: { $ref: "#/components/schemas/Token" } } }
    Error:
      description: A refusal
      content: { application/json: { schema: { $ref: "#/components/schemas/Error" } } }
  schemas:
    DeviceAuthorization:
      type: object
      required: [device_code, user_code, verification_uri, verification_uri_complete, expires_in, interval]
      properties:
        device_code: { type: string }
        user_code: { type: string }
        verification_uri: { type: string }
        verification_uri_complete: { type: string }
        expires_in: { type: integer }
        interval: { type: integer }
        max_wait: { type: integer }
    Token:
      type: object
      required: [access_token, token_type]
      properties:
        access_token: { type: string }
        token_type: { type: string }
        expires_in: { type: integer }
        refresh_token: { type: string }
        scope: { type: string }
        id_token: { type: string }
    Error:
      type: object
      required: [error, error_description]
      properties:
        error: { type: string }
        error_description: { type: string }
        poll_now: { type: boolean }
        confirmation_required: { type: boolean }
