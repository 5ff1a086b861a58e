openapi: 3.1.0
info:
  title: sbetc
  description: A live trading-signal service built on the SB-ETC bandit
  license:
    name: MIT
    identifier: MIT
  version: 1.0.0
paths:
  /healthz:
    get:
      tags:
      - operations
      summary: Check that the process answers
      operationId: get_health
      responses:
        '200':
          description: Alive
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Health'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
  /in/{token}:
    post:
      tags:
      - connections
      summary: Send bars to an inbox, with no key
      description: A post that is refused, and a bar that is skipped, are also listed among the session's alerts.
      operationId: post_to_inbox
      parameters:
      - name: token
        in: path
        required: true
        schema:
          type: string
      - name: Idempotency-Key
        in: header
        description: For 24 hours, a repeat gets the first answer and changes nothing. The same key with another body gets 422.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Bars'
        required: true
      responses:
        '200':
          description: The bars are durable
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Receipt'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
  /metrics:
    get:
      tags:
      - operations
      summary: Read Prometheus metrics
      operationId: get_metrics
      responses:
        '200':
          description: The text exposition format
          content:
            text/plain:
              schema:
                type: string
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /readyz:
    get:
      tags:
      - operations
      summary: Check that the store can take writes
      operationId: get_readiness
      responses:
        '200':
          description: Ready
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Health'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
  /v1/backtests:
    post:
      tags:
      - backtests
      summary: Start a backtest
      description: |-
        Also takes `multipart/form-data`: files as `prices` or `rewards`, `features`, `asset_features` and `benchmark`, and
        the command line's flags as text fields. An asset feature is named after its file.
      operationId: start_backtest
      parameters:
      - name: Idempotency-Key
        in: header
        description: For 24 hours, a repeat gets the first answer and changes nothing. The same key with another body gets 422.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/BacktestRequest'
        required: true
      responses:
        '202':
          description: The job
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/BacktestJob'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/backtests/{id}:
    get:
      tags:
      - backtests
      summary: Read a backtest's progress, then its result
      operationId: get_backtest
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: The job
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/BacktestJob'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
    delete:
      tags:
      - backtests
      summary: Cancel a backtest, or forget one that has ended
      operationId: cancel_backtest
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      - name: Idempotency-Key
        in: header
        description: For 24 hours, a repeat gets the first answer and changes nothing. The same key with another body gets 422.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      responses:
        '204':
          description: Cancelled or forgotten
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/backtests/{id}/report:
    get:
      tags:
      - backtests
      summary: Read a finished backtest's report
      operationId: get_backtest_report
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: One offline page
          content:
            text/html:
              schema:
                type: string
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/overview:
    get:
      tags:
      - sessions
      summary: Read each session's signal, last bar, return and alerts, by id
      operationId: get_overview
      parameters:
      - name: prefix
        in: query
        description: Only the sessions whose id starts with this.
        required: false
        schema:
          type: string
      - name: after
        in: query
        description: The `next` of the page before.
        required: false
        schema:
          type: string
      - name: limit
        in: query
        required: false
        schema:
          type: integer
          default: 50
          maximum: 200
          minimum: 1
      responses:
        '200':
          description: One page, at a cost that does not grow with the sessions
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Overview'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/overview/events:
    get:
      tags:
      - sessions
      summary: Follow a page of the overview
      description: An `overview` event holds the page at once, and again after its sessions change. Quick changes share an event.
      operationId: follow_overview
      parameters:
      - name: prefix
        in: query
        description: Only the sessions whose id starts with this.
        required: false
        schema:
          type: string
      - name: after
        in: query
        description: The `next` of the page before.
        required: false
        schema:
          type: string
      - name: limit
        in: query
        required: false
        schema:
          type: integer
          default: 50
          maximum: 200
          minimum: 1
      responses:
        '200':
          description: Server-sent events
          content:
            text/event-stream:
              schema:
                type: string
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/prices:
    post:
      tags:
      - backtests
      summary: Read price files into bars
      description: |-
        Takes a price backtest's JSON or form, and answers with the bars that it would play, for a session's warm-up. It
        stores nothing. Only the latest 250,000 values are given.
      operationId: read_price_files
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/BacktestRequest'
        required: true
      responses:
        '200':
          description: The joined bars
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/JoinedPrices'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/sessions:
    get:
      tags:
      - sessions
      summary: List sessions, by id
      operationId: list_sessions
      parameters:
      - name: after
        in: query
        description: The `next` of the page before.
        required: false
        schema:
          type: string
      - name: limit
        in: query
        required: false
        schema:
          type: integer
          default: 100
          maximum: 1000
          minimum: 1
      responses:
        '200':
          description: One page
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/SessionPage'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
    post:
      tags:
      - sessions
      summary: Create a session
      description: The same `id` and settings again give the live session, so a restarted bot just carries on.
      operationId: create_session
      parameters:
      - name: Idempotency-Key
        in: header
        description: For 24 hours, a repeat gets the first answer and changes nothing. The same key with another body gets 422.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Settings'
        required: true
      responses:
        '200':
          description: The session that already has this id and these settings
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Session'
        '201':
          description: The new session
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Session'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/sessions/import:
    post:
      tags:
      - sessions
      summary: Continue an exported session here
      operationId: import_session
      parameters:
      - name: id
        in: query
        description: Imports under this id instead of the export's own.
        required: false
        schema:
          type: string
      - name: Idempotency-Key
        in: header
        description: For 24 hours, a repeat gets the first answer and changes nothing. The same key with another body gets 422.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Export'
        required: true
      responses:
        '201':
          description: The imported session
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Session'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/sessions/{id}:
    get:
      tags:
      - sessions
      summary: Read a session's settings, signal, totals and warnings
      operationId: get_session
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: The session
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Session'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
    delete:
      tags:
      - sessions
      summary: Delete a session and its history
      operationId: delete_session
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      - name: Idempotency-Key
        in: header
        description: For 24 hours, a repeat gets the first answer and changes nothing. The same key with another body gets 422.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      responses:
        '204':
          description: Deleted
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
    patch:
      tags:
      - sessions
      summary: Change the costs, the sizing, the timing of rounds, or the assets or arms, or pause
      description: |-
        The open round has been advised already, and keeps its costs and sizing, as the past does. A pause or a removal
        changes its signal at once.
      operationId: change_session
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      - name: Idempotency-Key
        in: header
        description: For 24 hours, a repeat gets the first answer and changes nothing. The same key with another body gets 422.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/SessionChange'
        required: true
      responses:
        '200':
          description: The session
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Session'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/sessions/{id}/advance:
    post:
      tags:
      - feeds
      summary: Play rounds of the session's simulated feed
      operationId: advance_feed
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      - name: Idempotency-Key
        in: header
        description: For 24 hours, a repeat gets the first answer and changes nothing. The same key with another body gets 422.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Advance'
        required: true
      responses:
        '200':
          description: The session after those rounds
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Session'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/sessions/{id}/bars:
    post:
      tags:
      - trading
      summary: 'Send bars as the market gives them: one asset or many, repeated, revised, late or missing'
      description: |-
        A round closes when every asset has a bar for its time, when a later time arrives, on `complete`, or after the session's
        `close_after_seconds`.
      operationId: post_bars
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      - name: Idempotency-Key
        in: header
        description: For 24 hours, a repeat gets the first answer and changes nothing. The same key with another body gets 422.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Bars'
        required: true
      responses:
        '200':
          description: The bars are durable
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/BarsResult'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/sessions/{id}/batch:
    post:
      tags:
      - trading
      summary: Send many steps, all or nothing
      operationId: post_batch
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      - name: Idempotency-Key
        in: header
        description: For 24 hours, a repeat gets the first answer and changes nothing. The same key with another body gets 422.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Batch'
        required: true
      responses:
        '200':
          description: One result per step
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/BatchResult'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/sessions/{id}/curve:
    get:
      tags:
      - history
      summary: Read the total reward at evenly spaced rounds, beside its benchmarks
      description: Of the rounds that have expired, it has a few hundred at most.
      operationId: get_curve
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      - name: after
        in: query
        description: Starts after this round.
        required: false
        schema:
          type: integer
          format: int64
          minimum: 0
      - name: points
        in: query
        required: false
        schema:
          type: integer
          default: 200
          maximum: 1000
          minimum: 1
      responses:
        '200':
          description: The curve, at a cost that does not grow with the session
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Curve'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/sessions/{id}/events:
    get:
      tags:
      - history
      summary: Follow a session's rounds
      description: |-
        Each `step` event has the round as its id and a `Round` as its data. A `rewind` event says that the rounds after its
        `to_round` are undone. A `signal` event has the open `Signal`, once a pause or a removal has changed it. An `expired`
        event says that the rounds between its `after_round` and its `first_kept_round` can no longer be sent. A `deleted` event
        ends the stream.
      operationId: follow_events
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      - name: after
        in: query
        description: Starts after this round rather than now. `Last-Event-ID` takes precedence.
        required: false
        schema:
          type: integer
          format: int64
          minimum: 0
      - name: access_token
        in: query
        description: A key, for a browser's `EventSource`, which cannot send a header. Prefer one that may only read.
        required: false
        schema:
          type: string
      - name: Last-Event-ID
        in: header
        description: Resumes after this round
        required: false
        schema:
          type: integer
          format: int64
          minimum: 0
      responses:
        '200':
          description: Server-sent events
          content:
            text/event-stream:
              schema:
                type: string
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/sessions/{id}/explanation:
    get:
      tags:
      - trading
      summary: Read why the signal is what it is
      operationId: get_explanation
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: Figures for each asset, and a sentence
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Explanation'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/sessions/{id}/export:
    get:
      tags:
      - sessions
      summary: Export everything needed to continue elsewhere
      operationId: export_session
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: The body to send to the import route
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Export'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/sessions/{id}/feed:
    put:
      tags:
      - feeds
      summary: Run or pause the session's simulated feed
      operationId: set_feed_pace
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      - name: Idempotency-Key
        in: header
        description: For 24 hours, a repeat gets the first answer and changes nothing. The same key with another body gets 422.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/FeedPace'
        required: true
      responses:
        '200':
          description: The session
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Session'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/sessions/{id}/holdings:
    put:
      tags:
      - trading
      summary: Say what is really held
      description: The account trades to these weights in place of the open round's orders, and the next decision starts from them.
      operationId: set_holdings
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      - name: Idempotency-Key
        in: header
        description: For 24 hours, a repeat gets the first answer and changes nothing. The same key with another body gets 422.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Holdings'
        required: true
      responses:
        '200':
          description: The session
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Session'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/sessions/{id}/inbox:
    post:
      tags:
      - connections
      summary: Make the session's inbox URL, in place of any other
      operationId: open_inbox
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      - name: Idempotency-Key
        in: header
        description: For 24 hours, a repeat gets the first answer and changes nothing. The same key with another body gets 422.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      responses:
        '201':
          description: The new inbox
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Inbox'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
    delete:
      tags:
      - connections
      summary: Revoke the session's inbox URL
      operationId: close_inbox
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      - name: Idempotency-Key
        in: header
        description: For 24 hours, a repeat gets the first answer and changes nothing. The same key with another body gets 422.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      responses:
        '204':
          description: The session has no inbox now
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/sessions/{id}/model:
    get:
      tags:
      - sessions
      summary: Read the learned weights and sample counts
      operationId: get_model
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: The model
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Model'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/sessions/{id}/recent:
    get:
      tags:
      - history
      summary: Read the latest trades and weights, and one asset's prices
      operationId: get_recent
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      - name: rounds
        in: query
        description: How many of the latest rounds to read, as far as they are kept.
        required: false
        schema:
          type: integer
          default: 200
          maximum: 5000
          minimum: 1
      - name: asset
        in: query
        description: Whose prices to give. Left out, it is the signal's asset, or else the first.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: The latest rounds
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Recent'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/sessions/{id}/rewards:
    post:
      tags:
      - trading
      summary: Give a closed round its reward
      description: It is learned once, and leaves the open round's signal as it is. A retry is safe.
      operationId: post_reward
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      - name: Idempotency-Key
        in: header
        description: For 24 hours, a repeat gets the first answer and changes nothing. The same key with another body gets 422.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/LateReward'
        required: true
      responses:
        '200':
          description: The reward is durable
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/LateReward'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/sessions/{id}/rewind:
    post:
      tags:
      - sessions
      summary: Undo the last rounds
      description: |-
        The session continues as if they had never come. Bars that were waiting are dropped too, and so are later changes to
        the assets and the holdings. After a rewind to round 0, corrected first prices replace the old ones.
      operationId: rewind_session
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      - name: Idempotency-Key
        in: header
        description: For 24 hours, a repeat gets the first answer and changes nothing. The same key with another body gets 422.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Rewind'
        required: true
      responses:
        '200':
          description: The session as it stood after `to_round`
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Session'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/sessions/{id}/signal:
    get:
      tags:
      - trading
      summary: Read the signal for the open round
      operationId: get_signal
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: The signal; reading it changes nothing
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Signal'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/sessions/{id}/steps:
    get:
      tags:
      - history
      summary: Read the closed rounds, oldest first
      operationId: list_steps
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      - name: after
        in: query
        description: Starts after this round. Left out, it starts at the oldest round that is kept.
        required: false
        schema:
          type: integer
          format: int64
          minimum: 0
      - name: limit
        in: query
        required: false
        schema:
          type: integer
          default: 1000
          maximum: 10000
          minimum: 1
      - name: format
        in: query
        description: '`Accept: text/csv` also gives CSV.'
        required: false
        schema:
          type: string
          enum:
          - json
          - csv
      responses:
        '200':
          description: One page
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/HistoryPage'
            text/csv:
              schema:
                type: string
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
    post:
      tags:
      - trading
      summary: Close the open round and get the next signal
      description: Sending a recorded step again returns the first answer and learns nothing.
      operationId: post_step
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      - name: Idempotency-Key
        in: header
        description: For 24 hours, a repeat gets the first answer and changes nothing. The same key with another body gets 422.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Step'
        required: true
      responses:
        '200':
          description: The round is durable
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/StepResult'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/sessions/{id}/webhook:
    get:
      tags:
      - connections
      summary: Read the webhook, its last delivery and its last error
      operationId: get_webhook
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: The webhook
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Webhook'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
    put:
      tags:
      - connections
      summary: Have each change of position sent to a URL, signed as Standard Webhooks specifies
      operationId: set_webhook
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      - name: Idempotency-Key
        in: header
        description: For 24 hours, a repeat gets the first answer and changes nothing. The same key with another body gets 422.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/WebhookRequest'
        required: true
      responses:
        '200':
          description: The webhook
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Webhook'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
    delete:
      tags:
      - connections
      summary: Remove the webhook, and drop what it has not sent
      operationId: delete_webhook
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      - name: Idempotency-Key
        in: header
        description: For 24 hours, a repeat gets the first answer and changes nothing. The same key with another body gets 422.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      responses:
        '204':
          description: Removed
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
  /v1/steps:
    post:
      tags:
      - trading
      summary: Send a step or bars to each of many sessions
      description: Each entry succeeds or fails alone, and is as durable and as safe to retry as on its own route.
      operationId: step_sessions
      parameters:
      - name: Idempotency-Key
        in: header
        description: For 24 hours, a repeat gets the first answer and changes nothing. The same key with another body gets 422.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/SessionSteps'
        required: true
      responses:
        '200':
          description: One result per entry, in order
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/EntryResults'
        default:
          description: Refused; `code` and `detail` say why
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
components:
  schemas:
    Account:
      type: object
      description: What a broker's account that began with 1 and made the same trades would show.
      required:
      - equity
      - drawdown
      - max_drawdown
      - is_ruined
      properties:
        drawdown:
          type: number
          format: double
          description: The fall from the highest equity so far, as a fraction of it.
        equity:
          type: number
          format: double
          description: 0 once ruined, which is for good.
        is_ruined:
          type: boolean
        max_drawdown:
          type: number
          format: double
    AccountFill:
      type: object
      description: One trade of the account. A change of side is two.
      required:
      - asset
      - from
      - to
      - fee
      properties:
        asset:
          type: string
        fee:
          type: number
          format: double
          description: As a fraction of the equity.
        from:
          type: number
          format: double
        price:
          type:
          - number
          - 'null'
          format: double
          description: The price that was reported, or else the last close; null without prices.
        to:
          type: number
          format: double
    Action:
      type: string
      description: The position to hold through the coming round.
      enum:
      - buy
      - short
      - abstain
    Advance:
      type: object
      properties:
        round:
          type:
          - integer
          - 'null'
          format: int64
          description: Plays only if this is the open round, which makes a retry safe.
          default: null
          minimum: 0
        rounds:
          type: integer
          format: int64
          default: 1
          maximum: 1000000
          minimum: 1
      additionalProperties: false
    Advice:
      type: object
      required:
      - arm
      - changed
      properties:
        arm:
          type: integer
          minimum: 0
        changed:
          type: boolean
        exploring:
          type: boolean
          description: Whether its phase was `explore`. Only an export with `expired` says.
        orders:
          type: array
          items:
            $ref: '#/components/schemas/ExportedOrder'
          description: A portfolio's orders.
        size:
          type:
          - number
          - 'null'
          format: double
      additionalProperties: false
    Alert:
      type: object
      required:
      - code
      - detail
      properties:
        asset:
          type:
          - string
          - 'null'
        code:
          type: string
          description: Stable, for programs; later releases may add more.
          examples:
          - suspect_jump
        detail:
          type: string
        round:
          type:
          - integer
          - 'null'
          format: int64
          description: 'In a session''s list: the round that last raised it.'
          minimum: 0
    Arm:
      type: object
      required:
      - arm
      properties:
        action:
          oneOf:
          - $ref: '#/components/schemas/Action'
            description: Null in a general bandit.
          - type: 'null'
        arm:
          type: integer
          description: Buy each asset, short each asset if `short`, then abstain; from 0. The arms of assets added later follow.
          minimum: 0
        asset:
          type:
          - string
          - 'null'
        name:
          type:
          - string
          - 'null'
          description: The arm's name in a general bandit.
    ArmModel:
      allOf:
      - $ref: '#/components/schemas/Arm'
      - type: object
        required:
        - samples
        properties:
          mean:
            type:
            - number
            - 'null'
            format: double
            description: The mean reward.
          samples:
            type: integer
            format: int64
            description: The rounds this arm has learned from.
            minimum: 0
          weights:
            type:
            - array
            - 'null'
            items:
              type: number
              format: double
            description: '`sb-etc`: one per feature.'
    ArmParameters:
      type: object
      required:
      - name
      - c
      properties:
        c:
          type: array
          items:
            type: number
            format: double
        mu:
          type: number
          format: double
        name:
          type: string
      additionalProperties: false
    AssetExplanation:
      type: object
      description: Returns and costs are fractions, so that 0.001 is 0.1%.
      required:
      - asset
      - held
      - weight
      - cost
      properties:
        asset:
          type: string
        cost:
          type: number
          format: double
          description: Of buying or selling it.
        forecast:
          type:
          - number
          - 'null'
          format: double
          description: The expected return of a long in one round; null until the policy has any.
        held:
          type: number
          format: double
          description: The weight that the decision started from.
        holding_rounds:
          type:
          - number
          - 'null'
          format: double
          description: How long a trade in it is expected to stand.
        ideal_weight:
          type:
          - number
          - 'null'
          format: double
          description: 'In a portfolio: its weight if trading were free.'
        switch_cost:
          type:
          - number
          - 'null'
          format: double
          description: 'For a single position: what that switch would cost.'
        switch_gain:
          type:
          - number
          - 'null'
          format: double
          description: 'For a single position: what a switch to it is expected to gain over `holding_rounds`.'
        volatility:
          type:
          - number
          - 'null'
          format: double
          description: The standard deviation of that return.
        weight:
          type: number
          format: double
          description: The weight that it advises.
    BacktestJob:
      type: object
      required:
      - id
      - status
      - progress
      - updated_ms
      properties:
        error:
          type:
          - string
          - 'null'
        id:
          type: string
        progress:
          type: number
          format: double
          description: From 0 to 1.
        result:
          type:
          - object
          - 'null'
          description: 'Once done: what `sbetc backtest --json` prints.'
        status:
          $ref: '#/components/schemas/JobStatus'
        updated_ms:
          type: integer
          format: int64
          description: Unix milliseconds.
    BacktestRequest:
      type: object
      description: Give `market`, `prices` or `rewards`; `{}` is the paper's experiment.
      properties:
        asset_costs:
          type: object
          description: Overrides `cost` for the assets that it names.
          default: {}
          additionalProperties:
            type: number
            format: double
          propertyNames:
            type: string
        asset_features:
          type: object
          description: 'With `portfolio`: each input that the assets have their own value of, as a file with a column for each asset.'
          default: {}
          additionalProperties:
            $ref: '#/components/schemas/PriceUpload'
          propertyNames:
            type: string
        assets:
          type: array
          items:
            type: string
          default: []
        bar_interval:
          type:
          - string
          - 'null'
          description: The length of a bar, such as `5m` or `1d`. Bars are then joined by it, and not by their exact stamps.
          default: null
        benchmark:
          type:
          - string
          - 'null'
          description: 'What alpha and beta are measured against: one of the files'' assets, which need not be in `assets`.'
          default: null
        benchmark_file:
          oneOf:
          - $ref: '#/components/schemas/PriceUpload'
            description: 'Instead of `benchmark`: a price file with one series.'
          - type: 'null'
          default: null
        borrow_fee:
          type:
          - number
          - 'null'
          format: double
          description: What a short pays each year, as a fraction of its value.
          default: null
          minimum: 0
        cost:
          type: number
          format: double
          description: Charged per side, in return units, when the position changes.
          default: 0.0
          minimum: 0
        features:
          type: array
          items:
            $ref: '#/components/schemas/PriceUpload'
          description: Files of side inputs, joined on the latest value at or before each bar.
          default: []
        fill:
          oneOf:
          - $ref: '#/components/schemas/Fill'
          - type: 'null'
          default: null
        fill_delay:
          type:
          - integer
          - 'null'
          description: Orders fill at the close this many bars after the one that gave the signal.
          default: null
          maximum: 100
          minimum: 0
        from:
          type:
          - string
          - 'null'
          description: 'The first bar to use: a year, a month, a date or a time.'
          default: null
        join:
          oneOf:
          - $ref: '#/components/schemas/Join'
          - type: 'null'
          default: null
        lambda:
          type:
          - number
          - 'null'
          format: double
          description: The ridge penalty of `sb-etc`, in squared context units.
          default: 0.1
          exclusiveMinimum: 0
        market:
          oneOf:
          - $ref: '#/components/schemas/MarketSpec'
          - type: 'null'
          default: null
        policies:
          type: array
          items:
            $ref: '#/components/schemas/PolicyKind'
          default: []
        policy:
          type:
          - string
          - 'null'
          description: 'Instead of `policies`: one name, or several with commas.'
          default: null
        portfolio:
          oneOf:
          - $ref: '#/components/schemas/Portfolio'
          - type: 'null'
          default: null
        prices:
          type: array
          items:
            $ref: '#/components/schemas/PriceUpload'
          default: []
        read:
          $ref: '#/components/schemas/ReadOptions'
          default:
            closes: null
            column: null
            date_order: null
            decimal: null
            returns: null
            sheet: null
        rewards:
          type: array
          items:
            $ref: '#/components/schemas/PriceUpload'
          description: 'Instead of `prices`: a general bandit''s table, with a column for each arm and a row for each round.'
          default: []
        rounds:
          type:
          - integer
          - 'null'
          format: int64
          default: null
          minimum: 0
        runs:
          type:
          - integer
          - 'null'
          format: int64
          default: null
          minimum: 0
        seed:
          type:
          - integer
          - 'null'
          format: int64
          default: null
          minimum: 0
        series:
          oneOf:
          - $ref: '#/components/schemas/SeriesEncoding'
            description: Adds each bar's equity and weights, and the trades, to the result.
          - type: 'null'
          default: null
        short:
          type: boolean
          description: Adds an arm that shorts each asset.
          default: false
        sizing:
          oneOf:
          - $ref: '#/components/schemas/Sizing'
          - type: 'null'
          default: null
        standardize:
          type: boolean
          description: '`sb-etc` works in units taken from its first `window` rounds, so that `lambda` needs no tuning.'
          default: false
        to:
          type:
          - string
          - 'null'
          description: The last bar to use; a date includes its whole day.
          default: null
        trials:
          type:
          - integer
          - 'null'
          format: int64
          description: How many settings have been tried on these prices, this one included.
          default: null
          minimum: 1
        window:
          type:
          - integer
          - 'null'
          description: How many past contexts `sb-etc` uses.
          default: 10
          minimum: 1
      additionalProperties: false
      examples:
      - market: paper
        runs: 100
    Bar:
      type: object
      description: One asset's close. A candle's other fields are allowed.
      required:
      - time
      properties:
        asset:
          type:
          - string
          - 'null'
          description: A session of one asset needs none.
        close:
          oneOf:
          - $ref: '#/components/schemas/Number'
            description: A bar whose close is zero or unreadable is skipped, with an alert.
          - type: 'null'
        closed:
          type:
          - boolean
          - 'null'
          description: False marks an unfinished candle, which is ignored.
        dividend:
          oneOf:
          - $ref: '#/components/schemas/Number'
            description: Paid per share since the asset's last bar, counted after any split.
          - type: 'null'
        features:
          oneOf:
          - $ref: '#/components/schemas/Features'
            description: The session's `features`, and this asset's own values of its `asset_features`.
          - type: 'null'
        funding:
          oneOf:
          - $ref: '#/components/schemas/Number'
            description: The fraction of its value that a long paid over the bar, and a short received. It may be negative.
          - type: 'null'
        played:
          oneOf:
          - $ref: '#/components/schemas/Played'
            description: The arm really played in this bar's round, if the bot did not follow the signal.
          - type: 'null'
        price:
          oneOf:
          - $ref: '#/components/schemas/Number'
            description: Stands for `close`.
          - type: 'null'
        session:
          type:
          - string
          - 'null'
          description: 'For `POST /v1/steps`: the session''s id.'
        split:
          oneOf:
          - $ref: '#/components/schemas/Number'
            description: 4 for a four-for-one split since the asset's last bar.
          - type: 'null'
        symbol:
          type:
          - string
          - 'null'
          description: Stands for `asset`.
        ticker:
          type:
          - string
          - 'null'
          description: Stands for `asset`.
        time:
          oneOf:
          - type: string
          - type: number
          description: 'The bar''s time: RFC 3339, or a Unix epoch in s, ms, µs or ns.'
      examples:
      - asset: stock1
        close: '101.50'
        time: 2026-01-05T16:00:00Z
    BarList:
      type: object
      properties:
        bars:
          type: array
          items:
            $ref: '#/components/schemas/Bar'
          description: In any order; they are taken in time order.
          default: []
        complete:
          type: boolean
          description: Closes the last round even if some assets have no bar.
          default: false
        missed:
          type: boolean
          description: The bot was away for these bars, so its holdings stayed as they were through them.
          default: false
        played:
          oneOf:
          - $ref: '#/components/schemas/Played'
            description: The arm really played in the rounds that this request closes, or else in the one that it adds bars to.
          - type: 'null'
          default: null
        session:
          type:
          - string
          - 'null'
          description: 'For `POST /v1/steps`: the session''s id.'
          default: null
        unavailable:
          type: array
          items:
            type: string
          description: Assets that the signals after these bars must not enter or add to.
          default: []
        warm_up:
          type: boolean
          description: Learns the bars as history and stays flat, with no costs, totals or evidence.
          default: false
      additionalProperties: false
    Bars:
      oneOf:
      - $ref: '#/components/schemas/BarList'
      - $ref: '#/components/schemas/Bar'
    BarsResult:
      type: object
      required:
      - closed
      - waiting_for
      - signal
      - alerts
      properties:
        alerts:
          type: array
          items:
            $ref: '#/components/schemas/Alert'
          description: About the bars, and from the rounds that they closed.
        closed:
          type: array
          items:
            $ref: '#/components/schemas/StepResult'
          description: The rounds that these bars closed; round 0 only set base prices.
        signal:
          $ref: '#/components/schemas/Signal'
        waiting_for:
          type: array
          items:
            type: string
          description: The assets that the open round still lacks; empty if it has no bar yet.
    Batch:
      type: object
      required:
      - steps
      properties:
        missed:
          type: boolean
          description: The bot was away for these steps, so its holdings stayed as they were through them.
        steps:
          type: array
          items:
            $ref: '#/components/schemas/Step'
        warm_up:
          type: boolean
          description: Learns the steps as history and stays flat, with no costs, totals or evidence.
      additionalProperties: false
    BatchResult:
      type: object
      required:
      - results
      properties:
        results:
          type: array
          items:
            $ref: '#/components/schemas/StepResult'
    Belief:
      type: object
      description: What the policy believes about one asset.
      required:
      - asset
      - summary
      - structures
      properties:
        asset:
          type: string
        structures:
          type: array
          items:
            $ref: '#/components/schemas/StructureWeight'
          description: The candidate structures, most believed first.
        summary:
          type: string
          description: One sentence in plain words.
    Benchmark:
      type: object
      required:
      - name
      - reward
      properties:
        name:
          type: string
        reward:
          type: array
          items:
            type: number
            format: double
    Close:
      type: object
      required:
      - close
      properties:
        close:
          type: number
          format: double
        dividend:
          type:
          - number
          - 'null'
          format: double
        funding:
          type:
          - number
          - 'null'
          format: double
        split:
          type:
          - number
          - 'null'
          format: double
      additionalProperties: false
    Closes:
      type: string
      enum:
      - raw
      - adjusted
    Curve:
      type: object
      required:
      - rounds
      - times
      - equity
      - net_reward
      - benchmarks
      properties:
        benchmarks:
          type: array
          items:
            $ref: '#/components/schemas/Benchmark'
          description: The oracle and UCB on a simulated feed, else buy-and-hold of each asset.
        equity:
          type: array
          items:
            type:
            - number
            - 'null'
            format: double
          description: The account's; null with no prices, and for rounds that store versions before 3 recorded.
        net_reward:
          type: array
          items:
            type: number
            format: double
        rounds:
          type: array
          items:
            type: integer
            format: int64
            minimum: 0
        times:
          type: array
          items:
            type:
            - string
            - 'null'
    DateOrder:
      type: string
      enum:
      - dmy
      - mdy
      - ymd
    Decimal:
      type: string
      enum:
      - point
      - comma
    Delivery:
      type: object
      required:
      - id
      - round
      - time
      properties:
        id:
          type: string
          description: Its `webhook-id`.
        round:
          type: integer
          format: int64
          description: Of the signal.
          minimum: 0
        time:
          type: string
          format: date-time
    DeliveryError:
      type: object
      required:
      - detail
      - time
      properties:
        detail:
          type: string
        time:
          type: string
          format: date-time
    Edge:
      type: object
      description: Evidence that the timing makes money after costs. It may be read after every round.
      required:
      - e_value
      - is_significant
      properties:
        e_value:
          type: number
          format: double
          description: With no edge, it ever reaches 1/α with a probability of at most α.
        is_significant:
          type: boolean
          description: Whether it is 100 or more.
    EntryResult:
      oneOf:
      - $ref: '#/components/schemas/StepResult'
      - $ref: '#/components/schemas/BarsResult'
      - type: object
        required:
        - error
        properties:
          error:
            $ref: '#/components/schemas/Problem'
    EntryResults:
      type: object
      required:
      - results
      properties:
        results:
          type: array
          items:
            $ref: '#/components/schemas/EntryResult'
    ExpiredRounds:
      type: object
      description: What stands for the rounds that have expired under `keep_rounds`. The steps then begin after them.
      required:
      - warm_up_rounds
      - curve
      - archive
      properties:
        archive:
          type: string
          description: The books and the learner as they then stood, in the same form.
        curve:
          type: string
          description: The equity and the total rewards at some of those rounds, in base64 with a checksum.
        warm_up_rounds:
          type: integer
          format: int64
          minimum: 0
      additionalProperties: false
    Explanation:
      type: object
      required:
      - round
      - summary
      - assets
      properties:
        annual_volatility:
          type:
          - number
          - 'null'
          format: double
          description: What a year's return on the signal's weights is expected to vary by; null if that is not known.
        assets:
          type: array
          items:
            $ref: '#/components/schemas/AssetExplanation'
          description: One for each asset, or for each arm of a general bandit.
        round:
          type: integer
          format: int64
          description: The open round, whose signal this explains.
          minimum: 0
        summary:
          type: string
          description: The reason in plain words.
    Export:
      type: object
      required:
      - format
      - version
      - settings
      - rounds
      - steps
      properties:
        expired:
          $ref: '#/components/schemas/ExpiredRounds'
        format:
          type: string
          description: Always `sbetc-session`.
        open:
          $ref: '#/components/schemas/OpenRound'
        rounds:
          type: integer
          format: int64
          minimum: 0
        running_interval_ms:
          type:
          - integer
          - 'null'
          format: int64
          description: The pace of the feed, if it was running by itself.
          minimum: 0
        settings:
          $ref: '#/components/schemas/Settings'
          description: As the session was created.
        steps:
          type: array
          items:
            $ref: '#/components/schemas/ExportedStep'
          description: Kept last, so that steps can be streamed after the rest.
        version:
          type: integer
          format: int64
          minimum: 0
      additionalProperties: false
    ExportedAdjustment:
      type: object
      description: Has either the real `weights`, or the assets that were `settled`.
      properties:
        prices:
          type: object
          default: {}
          additionalProperties:
            type: number
            format: double
          propertyNames:
            type: string
        settled:
          type:
          - array
          - 'null'
          items:
            type: string
          default: null
        weights:
          type:
          - object
          - 'null'
          default: null
          additionalProperties:
            type: number
            format: double
          propertyNames:
            type: string
      additionalProperties: false
    ExportedChanges:
      type: object
      description: What was changed since the step before. The adjustments use the new names.
      properties:
        adjustments:
          type: array
          items:
            $ref: '#/components/schemas/ExportedAdjustment'
          default: []
        names:
          type:
          - array
          - 'null'
          items:
            type: string
          description: Every asset or arm that the session has had, in the order of the steps' lists.
          default: null
        paused:
          type:
          - boolean
          - 'null'
          default: null
        removed:
          type: array
          items:
            type: string
          description: 'With `names`: those that have been removed.'
          default: []
        resumed:
          type: boolean
          description: A pause began and ended in the open round.
          default: false
      additionalProperties: false
    ExportedOrder:
      type: object
      required:
      - asset
      - to
      properties:
        asset:
          type: integer
          description: The asset's place in the steps' lists.
          minimum: 0
        to:
          type: number
          format: double
          description: The weight that the order led to.
      additionalProperties: false
    ExportedStep:
      type: object
      required:
      - arm
      properties:
        arm:
          type: integer
          description: The arm that was advised.
          minimum: 0
        asset_features:
          type:
          - object
          - 'null'
          additionalProperties:
            type: object
            additionalProperties:
              type:
              - number
              - 'null'
              format: double
            propertyNames:
              type: string
          propertyNames:
            type: string
        changes:
          oneOf:
          - $ref: '#/components/schemas/ExportedChanges'
          - type: 'null'
        closes:
          type:
          - array
          - 'null'
          items:
            oneOf:
            - $ref: '#/components/schemas/Close'
            - type: 'null'
          description: Instead of `prices`, when an asset had no bar, which is null, or had a split, a dividend or funding.
        context:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
        exploring:
          type: boolean
          description: Whether the advice's phase was `explore`. Only an export with `expired` says.
        features:
          oneOf:
          - $ref: '#/components/schemas/Features'
          - type: 'null'
        late_rewards:
          type: array
          items:
            $ref: '#/components/schemas/LateReward'
          description: The rewards that came just before this step.
        late_signal:
          type: boolean
          description: The signal after this step came too late for its closes.
        missed:
          type: boolean
        orders:
          type: array
          items:
            $ref: '#/components/schemas/ExportedOrder'
          description: A portfolio's orders.
        played:
          type:
          - integer
          - 'null'
          minimum: 0
        prices:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
        resized:
          type: boolean
          description: Whether an order was due in the arm that was already held.
        reward:
          type:
          - number
          - 'null'
          format: double
        size:
          type:
          - number
          - 'null'
          format: double
          description: The size that was advised, if it was a fraction.
        terms:
          oneOf:
          - $ref: '#/components/schemas/TermsChange'
            description: Terms that were in force after this step.
          - type: 'null'
        time:
          type:
          - string
          - 'null'
          format: date-time
        unavailable:
          type: array
          items:
            type: string
        warm_up:
          type: boolean
      additionalProperties: false
    FeatureBelief:
      type: object
      required:
      - feature
      - summary
      - weight
      properties:
        feature:
          type: string
        summary:
          type: string
          description: One sentence in plain words.
        weight:
          type: number
          format: double
          description: How likely it is to predict, from 0 to 1.
    FeatureParameters:
      type: object
      description: A feature is c·z + noise, where z is the state of the round that has just closed.
      required:
      - name
      properties:
        c:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
          description: One weight per hidden state. Left out, the feature is pure noise.
        name:
          type: string
        r:
          type:
          - number
          - 'null'
          format: double
          description: The variance of its noise; 1 if left out.
      additionalProperties: false
    Features:
      oneOf:
      - type: array
        items:
          type:
          - number
          - string
          - 'null'
      - type: object
        title: FeaturesByName
        additionalProperties:
          type:
          - number
          - string
          - 'null'
      description: Values known at this bar's close, which predict the next. One that is null or left out is missing.
    FeedPace:
      type: object
      properties:
        interval_ms:
          type:
          - integer
          - 'null'
          format: int64
          description: Null pauses the feed.
          maximum: 86400000
          minimum: 1
      additionalProperties: false
    FeedSettings:
      type: object
      description: A simulated market that supplies the session's rounds.
      properties:
        interval_ms:
          type:
          - integer
          - 'null'
          format: int64
          description: Makes the feed run by itself, one round per interval.
          default: null
          maximum: 86400000
          minimum: 1
        market:
          $ref: '#/components/schemas/MarketSpec'
          default: paper
        seed:
          type: integer
          format: int64
          default: 1
          minimum: 0
      additionalProperties: false
    Fill:
      type: string
      description: Orders fill at the close that gave the signal, or at the next traded open.
      enum:
      - close
      - next-open
    GameOptions:
      type: object
      required:
      - window
      - lambda
      - cost
      - short
      properties:
        asset_costs:
          type: object
          description: Overrides `cost` for the assets that it names.
          additionalProperties:
            type: number
            format: double
          propertyNames:
            type: string
        borrow_fee:
          type:
          - number
          - 'null'
          format: double
          description: What a short pays each year, as a fraction of its value.
          minimum: 0
        cost:
          type: number
          format: double
          description: Charged per side, in return units, when the position changes.
          minimum: 0
        fill_delay:
          type:
          - integer
          - 'null'
          description: Orders fill at the close this many bars after the one that gave the signal.
          maximum: 100
          minimum: 0
        lambda:
          type: number
          format: double
          description: The ridge penalty of `sb-etc`, in squared context units.
          exclusiveMinimum: 0
        portfolio:
          oneOf:
          - $ref: '#/components/schemas/Portfolio'
          - type: 'null'
        short:
          type: boolean
          description: Adds an arm that shorts each asset.
        sizing:
          oneOf:
          - $ref: '#/components/schemas/Sizing'
          - type: 'null'
        standardize:
          type: boolean
          description: '`sb-etc` works in units taken from its first `window` rounds, so that `lambda` needs no tuning.'
        window:
          type: integer
          description: How many past contexts `sb-etc` uses.
          minimum: 1
    Glance:
      type: object
      required:
      - id
      - policy
      - is_simulated
      - is_paused
      - is_portfolio
      - rounds
      - alerts
      properties:
        alerts:
          type: array
          items:
            $ref: '#/components/schemas/Alert'
          description: Those of the session that no round raised, such as `silent_feed` and `refused_post`.
        error:
          type:
          - string
          - 'null'
          description: Why the last step could not be read.
        id:
          type: string
        is_paused:
          type: boolean
        is_portfolio:
          type: boolean
        is_simulated:
          type: boolean
        last:
          oneOf:
          - $ref: '#/components/schemas/LastStep'
            description: Null before the first step, and with `error`.
          - type: 'null'
        policy:
          $ref: '#/components/schemas/PolicyKind'
        rounds:
          type: integer
          format: int64
          minimum: 0
    Health:
      type: object
      required:
      - status
      properties:
        status:
          type: string
    HeldWeights:
      type: object
      required:
      - name
      - is_asset
      - weights
      properties:
        is_asset:
          type: boolean
          description: It is false for the two sums.
        name:
          type: string
        weights:
          type: array
          items:
            type: number
            format: double
    HistoryPage:
      type: object
      required:
      - steps
      properties:
        assets:
          type: array
          items:
            type: string
          description: Every asset that the session has had, removed or not, in the order of each round's lists.
        next:
          type:
          - integer
          - 'null'
          format: int64
          description: Pass as `after` for the next page; null on the last. The `Link` header has it too.
          minimum: 0
        steps:
          type: array
          items:
            $ref: '#/components/schemas/Round'
    Holdings:
      type: object
      description: What is really held through the open round. It replaces the signal's orders, and any report before it.
      required:
      - weights
      properties:
        fill_prices:
          type: object
          description: The prices at which assets were bought or sold. The others count at their last close.
          additionalProperties:
            type: number
            format: double
          propertyNames:
            type: string
        round:
          type: integer
          format: int64
          description: Takes the holdings only if this is the open round, which makes a retry safe.
          minimum: 0
        weights:
          type: object
          description: Each holding's value as a fraction of the equity after fees, and negative for a short. `{}` is flat.
          additionalProperties:
            type: number
            format: double
          propertyNames:
            type: string
      additionalProperties: false
      examples:
      - weights: {}
    Inbox:
      type: object
      required:
      - path
      properties:
        path:
          type: string
          description: Shown only now. Whoever has it can send this session bars.
    JobStatus:
      type: string
      enum:
      - queued
      - running
      - done
      - failed
      - cancelled
    Join:
      type: string
      description: Keeps the times at which all assets have a price, or any has.
      enum:
      - all
      - any
    JoinedBar:
      type: object
      required:
      - time
      - closes
      - features
      - asset_features
      properties:
        asset_features:
          type: array
          items:
            type:
            - number
            - 'null'
            format: double
          description: Each asset's values in turn, in the order of `asset_feature_names`.
        closes:
          type: array
          items:
            type:
            - number
            - 'null'
            format: double
          description: In the order of `assets`; null for one with no bar.
        features:
          type: array
          items:
            type:
            - number
            - 'null'
            format: double
          description: In the order of `feature_names`.
        time:
          type: string
          format: date-time
    JoinedPrices:
      type: object
      required:
      - assets
      - feature_names
      - asset_feature_names
      - bars
      - notes
      properties:
        asset_feature_names:
          type: array
          items:
            type: string
        assets:
          type: array
          items:
            type: string
        bars:
          type: array
          items:
            $ref: '#/components/schemas/JoinedBar'
          description: Oldest first.
        feature_names:
          type: array
          items:
            type: string
        notes:
          type: array
          items:
            type: string
          description: Dropped rows, duplicates, gaps and suspect jumps, in plain words.
    LastStep:
      type: object
      required:
      - signal
      - size
      - positions
      - phase
      - net_reward
      - alerts
      properties:
        alerts:
          type: array
          items:
            $ref: '#/components/schemas/Alert'
          description: Those that this step raised.
        equity:
          type:
          - number
          - 'null'
          format: double
          description: The account's, where there are prices.
        net_reward:
          type: number
          format: double
        phase:
          $ref: '#/components/schemas/Phase'
        positions:
          type: integer
          description: How many assets it advised holding, of which `signal` is the largest.
          minimum: 0
        signal:
          $ref: '#/components/schemas/Arm'
          description: What it advised holding next.
        size:
          type: number
          format: double
        time:
          type:
          - string
          - 'null'
          format: date-time
    LateReward:
      type: object
      description: What a closed round earned before costs.
      required:
      - round
      - reward
      properties:
        reward:
          type: number
          format: double
        round:
          type: integer
          format: int64
          minimum: 0
      additionalProperties: false
    MarketKind:
      type: string
      enum:
      - paper
      - sde
      - random
      - noise
      - linear
    MarketParameters:
      type: object
      description: z' = Γz + ξ, θ = Cz + φ, and for a market with `arms`, X = c·z + μ + η.
      properties:
        arms:
          type: array
          items:
            $ref: '#/components/schemas/ArmParameters'
          description: '`linear`: arms with their own rewards. Without them the context is the assets'' returns.'
          default: []
        assets:
          type:
          - array
          - 'null'
          items:
            type: string
          description: Names of the context values. For `random` and `noise` this also sets their number.
          default: null
        c:
          type:
          - array
          - 'null'
          items:
            type: array
            items:
              type: number
              format: double
          description: '`linear`: C, one row per context value.'
          default: null
        draw:
          type:
          - integer
          - 'null'
          format: int64
          description: '`random`: which system to draw.'
          default: null
          minimum: 0
        dt:
          type:
          - number
          - 'null'
          format: double
          description: '`sde`: the length of a round.'
          default: null
        features:
          type: array
          items:
            $ref: '#/components/schemas/FeatureParameters'
          description: Side inputs that each bar shows, besides the context.
          default: []
        gamma:
          type:
          - array
          - 'null'
          items:
            type: array
            items:
              type: number
              format: double
          description: '`linear`: Γ.'
          default: null
        kappa:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
          description: '`sde`: each stock''s speed of reversion.'
          default: null
        kind:
          oneOf:
          - $ref: '#/components/schemas/MarketKind'
            description: Left out, it is `linear` if `gamma` is given, `sde` if `kappa`, `sigma` or `dt` is, else `paper`.
          - type: 'null'
          default: null
        mu_0:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
          description: '`linear`: the mean of the first round''s state; stationary if left out.'
          default: null
        mu_phi:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
          description: '`linear`: the mean of φ.'
          default: null
        mu_xi:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
          description: '`linear`: the mean of ξ.'
          default: null
        q:
          type:
          - array
          - 'null'
          items:
            type: array
            items:
              type: number
              format: double
          description: '`linear`: the covariance of ξ.'
          default: null
        r:
          type:
          - array
          - 'null'
          items:
            type: array
            items:
              type: number
              format: double
          description: '`linear`: the covariance of φ; zero if left out.'
          default: null
        radius:
          type:
          - number
          - 'null'
          format: double
          description: '`random`: the spectral radius of Γ.'
          default: null
        regimes:
          type: array
          items:
            $ref: '#/components/schemas/RegimeChange'
          default: []
        scale:
          type:
          - number
          - 'null'
          format: double
          description: Multiplies every context and reward.
          default: null
        sigma:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
          description: '`sde`: the volatility of each stock''s drift.'
          default: null
        sigma_0:
          type:
          - array
          - 'null'
          items:
            type: array
            items:
              type: number
              format: double
          description: '`linear`: the covariance of the first round''s state; stationary if left out.'
          default: null
        sigma_eta:
          type:
          - number
          - 'null'
          format: double
          description: '`linear` with `arms`: the variance of η.'
          default: null
        states:
          type:
          - integer
          - 'null'
          description: '`random`: the number of hidden states.'
          default: null
          minimum: 0
        student_t:
          type:
          - number
          - 'null'
          format: double
          description: Degrees of freedom, above 2, of Student-t noise with the same covariance as the Gaussian.
          default: null
      additionalProperties: false
    MarketSpec:
      oneOf:
      - $ref: '#/components/schemas/MarketKind'
      - $ref: '#/components/schemas/MarketParameters'
      description: A market's name, or its parameters.
    Model:
      type: object
      required:
      - policy
      - rounds
      - arms
      properties:
        arms:
          type: array
          items:
            $ref: '#/components/schemas/ArmModel'
        beliefs:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Belief'
          description: '`adaptive`: the structure it believes for each asset, or each arm of a general bandit. A portfolio has one for all.'
        feature_beliefs:
          type: array
          items:
            $ref: '#/components/schemas/FeatureBelief'
          description: '`adaptive`: what it makes of each of the session''s `features` and `asset_features`.'
        features:
          type:
          - array
          - 'null'
          items:
            type: string
          description: '`sb-etc`: what each weight multiplies, oldest first.'
        policy:
          $ref: '#/components/schemas/PolicyKind'
        rounds:
          type: integer
          format: int64
          minimum: 0
        shared_inputs:
          type: array
          items:
            $ref: '#/components/schemas/SharedInput'
          description: 'A portfolio: each input of the regression that all its assets share.'
    Number:
      type:
      - number
      - string
      description: A number, or a string that holds one.
    OpenRound:
      type: object
      description: The signal that stands, and what has come since the last step. It is passed over if steps have been cut.
      required:
      - round
      properties:
        changes:
          oneOf:
          - $ref: '#/components/schemas/ExportedChanges'
          - type: 'null'
        late_rewards:
          type: array
          items:
            $ref: '#/components/schemas/LateReward'
        round:
          type: integer
          format: int64
          minimum: 0
        schedule:
          oneOf:
          - $ref: '#/components/schemas/ScheduleChange'
            description: The latest `bar_interval`, `close_after_seconds` and `keep_rounds`, if they have been changed. They stand even if steps have been cut.
          - type: 'null'
        signal:
          oneOf:
          - $ref: '#/components/schemas/Advice'
          - type: 'null'
        terms:
          oneOf:
          - $ref: '#/components/schemas/TermsChange'
            description: The latest terms, if they have been changed.
          - type: 'null'
        waiting:
          oneOf:
          - $ref: '#/components/schemas/BarList'
            description: The bars that are waiting for the other assets.
          - type: 'null'
      additionalProperties: false
    Order:
      type: object
      description: Takes an asset from one weight to another.
      required:
      - asset
      - from
      - to
      properties:
        asset:
          type: string
        from:
          type: number
          format: double
        to:
          type: number
          format: double
    Overview:
      type: object
      required:
      - sessions
      properties:
        next:
          type:
          - string
          - 'null'
          description: Pass as `after` for the next page; null on the last.
        sessions:
          type: array
          items:
            $ref: '#/components/schemas/Glance'
    Phase:
      type: string
      description: '`explore` while the policy has seen too few rounds for its signal to be worth money.'
      enum:
      - explore
      - exploit
    Played:
      oneOf:
      - type: integer
        minimum: 0
      - type: string
      description: 'An arm''s number, or its name: `abstain`, `buy AAPL` or just `AAPL`, `short AAPL`, or a general bandit''s own.'
    PolicyKind:
      type: string
      description: The learner.
      enum:
      - sb-etc
      - adaptive
      - ucb
      - oracle
    Portfolio:
      type: object
      description: Holds many assets at once. `sizing` then gives the whole portfolio's volatility and gross leverage, by default 0.15 and 1.
      properties:
        max_weight:
          type:
          - number
          - 'null'
          format: double
          description: The most that any one asset may be of the equity, long or short.
          default: null
          maximum: 100
          minimum: 0.0001
      additionalProperties: false
    PriceUpload:
      type: object
      required:
      - name
      - content
      properties:
        content:
          type: string
        name:
          type: string
          description: The file's name, which may name the asset.
      additionalProperties: false
    Problem:
      type: object
      description: 'A refused request. It changed nothing, unless it is a 503: then retry with the same `round`, `time` or `Idempotency-Key`.'
      required:
      - type
      - title
      - status
      - code
      - detail
      properties:
        code:
          type: string
          description: Stable, for programs.
        detail:
          type: string
          description: Names the field and the fix.
        expected_round:
          type:
          - integer
          - 'null'
          format: int64
          description: 'With a step''s 409: the round to send next.'
          minimum: 0
        field:
          type:
          - string
          - 'null'
          description: The path of the field at fault, such as `steps[2].context[0]`.
        first_kept_round:
          type:
          - integer
          - 'null'
          format: int64
          description: 'With `history_expired`: the oldest round that is kept.'
          minimum: 0
        status:
          type: integer
          format: int32
          minimum: 0
        title:
          type: string
        type:
          type: string
    ReadOptions:
      type: object
      description: Settles what a file leaves ambiguous.
      properties:
        closes:
          oneOf:
          - $ref: '#/components/schemas/Closes'
            description: Whether the closes already allow for the splits, dividends and rolls in their files
          - type: 'null'
          default: null
        column:
          type:
          - string
          - 'null'
          description: The price column, by header or by number from 1
          default: null
        date_order:
          oneOf:
          - $ref: '#/components/schemas/DateOrder'
            description: How to read dates such as 01/02/2024
          - type: 'null'
          default: null
        decimal:
          oneOf:
          - $ref: '#/components/schemas/Decimal'
            description: The decimal mark of prices such as 1,234
          - type: 'null'
          default: null
        returns:
          oneOf:
          - $ref: '#/components/schemas/Returns'
            description: The files hold returns of this kind, not prices
          - type: 'null'
          default: null
        sheet:
          type:
          - string
          - 'null'
          description: The sheet to read of a workbook
          default: null
      additionalProperties: false
    Receipt:
      type: object
      description: It has no signal, since an inbox may not read the session.
      required:
      - rounds
      - waiting_for
      - alerts
      properties:
        alerts:
          type: array
          items:
            $ref: '#/components/schemas/Alert'
        rounds:
          type: integer
          format: int64
          description: Rounds completed.
          minimum: 0
        waiting_for:
          type: array
          items:
            type: string
    Recent:
      type: object
      description: Its lists have an entry for each step, from the one before the rounds asked for.
      required:
      - rounds
      - times
      - closes
      - returns
      - trades
      - weights
      - profit_by_asset
      - warm_up_rounds
      properties:
        asset:
          type:
          - string
          - 'null'
          description: Null in a general bandit.
        closes:
          type: array
          items:
            type:
            - number
            - 'null'
            format: double
          description: The asset's; null where it had no bar, or the step gave a context.
        profit_by_asset:
          type: object
          description: What each asset made in these rounds after its fees, as a fraction of the equity before them. It needs prices.
          additionalProperties:
            type: number
            format: double
          propertyNames:
            type: string
        returns:
          type: array
          items:
            type: number
            format: double
          description: The asset's log returns; 0 for base prices, and in a general bandit.
        rounds:
          type: array
          items:
            type: integer
            format: int64
            minimum: 0
        times:
          type: array
          items:
            type:
            - string
            - 'null'
        trades:
          type: array
          items:
            $ref: '#/components/schemas/Trade'
          description: In all assets, oldest first.
        warm_up_rounds:
          type: integer
          format: int64
          description: The rounds at the session's start that were learned as history.
          minimum: 0
        weights:
          $ref: '#/components/schemas/RecentWeights'
    RecentWeights:
      type: object
      description: What was held through the rounds read, in at most 120 columns.
      required:
      - rounds_per_column
      - rounds
      - times
      - series
      properties:
        rounds:
          type: array
          items:
            type: integer
            format: int64
            minimum: 0
          description: The first round of each column.
        rounds_per_column:
          type: integer
          description: Each column is the mean over this many rounds, though the last may have fewer.
          minimum: 0
        series:
          type: array
          items:
            $ref: '#/components/schemas/HeldWeights'
          description: The eight assets that were held most, and then the sums of the other longs and of the other shorts.
        times:
          type: array
          items:
            type:
            - string
            - 'null'
          description: The times of those rounds.
    RegimeChange:
      type: object
      description: A change to the dynamics. Whatever it leaves out stays as it was.
      required:
      - round
      properties:
        flip:
          type: boolean
          description: Changes the sign of Γ.
        gamma:
          type:
          - array
          - 'null'
          items:
            type: array
            items:
              type: number
              format: double
        q:
          type:
          - array
          - 'null'
          items:
            type: array
            items:
              type: number
              format: double
        round:
          type: integer
          format: int64
          description: The last round under the old dynamics.
          minimum: 0
        volatility:
          type:
          - number
          - 'null'
          format: double
          description: Multiplies the standard deviation of ξ.
      additionalProperties: false
    Returns:
      type: string
      description: A gain of 1% is 0.01, the natural logarithm of 1.01, or 1.
      enum:
      - simple
      - log
      - percent
    Rewind:
      type: object
      required:
      - to_round
      properties:
        from_round:
          type:
          - integer
          - 'null'
          format: int64
          description: Rewinds only if this many rounds are closed. Only an `Idempotency-Key` keeps a late retry from undoing the corrected rounds.
          minimum: 0
        to_round:
          type: integer
          format: int64
          description: The last round to keep.
          minimum: 0
      additionalProperties: false
      examples:
      - from_round: 120
        to_round: 119
    Round:
      allOf:
      - $ref: '#/components/schemas/Arm'
      - type: object
        required:
        - round
        - advised_arm
        - phase
        - context
        - reward
        - cost
        - net_reward
        - signal
        properties:
          advised_arm:
            type: integer
            minimum: 0
          alerts:
            type: array
            items:
              $ref: '#/components/schemas/Alert'
          asset_features:
            type: object
            additionalProperties:
              type: object
              additionalProperties:
                type: number
                format: double
              propertyNames:
                type: string
            propertyNames:
              type: string
          awaited_reward:
            type: boolean
            description: 'Only if true: the round closed without its reward.'
          closes:
            type:
            - array
            - 'null'
            items:
              oneOf:
              - $ref: '#/components/schemas/Close'
              - type: 'null'
            description: Only if an asset had no bar, which is null, or had a split, a dividend or funding.
          context:
            type: array
            items:
              type: number
              format: double
          cost:
            type: number
            format: double
          equity:
            type:
            - number
            - 'null'
            format: double
            description: The account's after this round, where there are prices.
          features:
            type: array
            items:
              type:
              - number
              - 'null'
              format: double
          fills:
            type: array
            items:
              $ref: '#/components/schemas/AccountFill'
            description: The trades that the round opened with, if it had any.
          late_rewards:
            type: array
            items:
              $ref: '#/components/schemas/LateReward'
            description: The rewards of earlier rounds that came during this one.
          missed:
            type: boolean
            description: 'Only if true: the bot was away for the round.'
          net_reward:
            type: number
            format: double
            description: The session's total after costs, up to this round.
          phase:
            $ref: '#/components/schemas/Phase'
          prices:
            type:
            - array
            - 'null'
            items:
              type: number
              format: double
            description: Null if the step gave a context, or an asset had no bar.
          reward:
            type: number
            format: double
          round:
            type: integer
            format: int64
            minimum: 0
          signal:
            $ref: '#/components/schemas/Signal'
            description: The signal for the round after.
          time:
            type:
            - string
            - 'null'
            format: date-time
          warm_up:
            type: boolean
            description: 'Only if true: the round was learned as history.'
          weights:
            type: object
            description: What was held through the round, once its fills were made. A general bandit has none.
            additionalProperties:
              type: number
              format: double
            propertyNames:
              type: string
      description: A closed round. `arm` is the one played, or the largest position's.
    ScheduleChange:
      type: object
      description: A field that is left out stays as it is, and null removes it.
      properties:
        bar_interval:
          type:
          - string
          - 'null'
          default: null
        close_after_seconds:
          type:
          - number
          - 'null'
          format: double
          default: null
        keep_rounds:
          type:
          - integer
          - 'null'
          format: int64
          default: null
          minimum: 0
      additionalProperties: false
    SeriesEncoding:
      type: string
      description: '`plain` gives each column as a list. `base64` packs it as 8-byte values, which is quicker for long series.'
      enum:
      - plain
      - base64
    Session:
      allOf:
      - $ref: '#/components/schemas/SessionSummary'
      - type: object
        required:
        - signal
        - totals
        - edge
        - evidence
        - waiting_for
        - has_inbox
        - alerts
        - warnings
        properties:
          account:
            oneOf:
            - $ref: '#/components/schemas/Account'
              description: Only where there are prices.
            - type: 'null'
          alerts:
            type: array
            items:
              $ref: '#/components/schemas/Alert'
            description: The latest of each code and asset from the last 100 rounds, and `silent_feed` while the next bar is overdue.
          awaited_rewards:
            type:
            - array
            - 'null'
            items:
              type: integer
              format: int64
              minimum: 0
            description: 'With `reward_wait`: the rounds whose reward may still be sent.'
          edge:
            $ref: '#/components/schemas/Edge'
          evidence:
            type: string
            description: '`edge` in plain words.'
          has_inbox:
            type: boolean
          holdings:
            type: object
            description: |-
              The account's weights at the last close, before the signal's orders, or else as they have since been reported.
              A general bandit has none.
            additionalProperties:
              type: number
              format: double
            propertyNames:
              type: string
          signal:
            $ref: '#/components/schemas/Signal'
          totals:
            $ref: '#/components/schemas/Totals'
          waiting_for:
            type: array
            items:
              type: string
            description: The assets that the open round still lacks; empty if it has no bar yet.
          warnings:
            type: array
            items:
              type: string
            description: The alerts in plain words, and any doubts about the settings.
    SessionChange:
      type: object
      description: A field that is left out stays as it is. Assets are removed, then renamed, then added, and the costs use their new names.
      properties:
        add_arms:
          type: array
          items:
            type: string
          default: []
        add_assets:
          type: array
          items:
            type: string
          description: Their arms are numbered after all the others. One that was removed gets its old numbers back.
          default: []
        asset_costs:
          type:
          - object
          - 'null'
          description: Replaces the old ones whole; null removes them.
          default: null
          additionalProperties:
            type: number
            format: double
          propertyNames:
            type: string
        bar_interval:
          type:
          - string
          - 'null'
          description: It counts for the bars that come from now on; null removes it.
          default: null
        borrow_fee:
          type: number
          format: double
          default: null
          minimum: 0
        close_after_seconds:
          type:
          - number
          - 'null'
          format: double
          description: Null removes it.
          default: null
          maximum: 604800
          minimum: 0.1
        cost:
          type: number
          format: double
          default: null
          minimum: 0
        keep_rounds:
          type:
          - integer
          - 'null'
          format: int64
          description: Older rounds then expire for good. Null goes back to the server's default.
          default: null
          maximum: 1000000000000
          minimum: 1
        paused:
          type: boolean
          description: A paused session goes on learning, and advises holding nothing.
          default: null
        portfolio:
          $ref: '#/components/schemas/Portfolio'
          description: Replaces a portfolio's `max_weight`.
          default: null
        remove_arms:
          type: array
          items:
            type: string
          default: []
        remove_assets:
          type: array
          items:
            type: string
          description: Any holding of these is closed, at its last price unless `settle_prices` has one.
          default: []
        rename_arms:
          type: object
          default: {}
          additionalProperties:
            type: string
          propertyNames:
            type: string
        rename_assets:
          type: object
          description: Each old name, with its new one.
          default: {}
          additionalProperties:
            type: string
          propertyNames:
            type: string
        settle_prices:
          type: object
          description: What each removed asset was really sold for, which may be 0.
          default: {}
          additionalProperties:
            type: number
            format: double
          propertyNames:
            type: string
        sizing:
          oneOf:
          - $ref: '#/components/schemas/Sizing'
            description: Replaces the old one whole; null removes it.
          - type: 'null'
          default: null
      additionalProperties: false
      examples:
      - cost: 0.001
    SessionPage:
      type: object
      required:
      - sessions
      properties:
        next:
          type:
          - string
          - 'null'
          description: Pass as `after` for the next page; null on the last.
        sessions:
          type: array
          items:
            $ref: '#/components/schemas/SessionSummary'
    SessionStep:
      oneOf:
      - $ref: '#/components/schemas/Step'
      - $ref: '#/components/schemas/Bars'
    SessionSteps:
      type: object
      required:
      - steps
      properties:
        steps:
          type: array
          items:
            $ref: '#/components/schemas/SessionStep'
          description: Each is a step or bars, with its `session`. Those of one session are taken in order.
      additionalProperties: false
      examples:
      - steps:
        - prices:
          - 101.5
          - 48.2
          session: mine
          time: 2026-01-05T16:00:00Z
    SessionSummary:
      allOf:
      - $ref: '#/components/schemas/GameOptions'
      - type: object
        required:
        - id
        - policy
        - paused
        - rounds
        properties:
          arms:
            type:
            - array
            - 'null'
            items:
              type: string
          asset_features:
            type:
            - array
            - 'null'
            items:
              type: string
          assets:
            type:
            - array
            - 'null'
            items:
              type: string
          bar_interval:
            type:
            - string
            - 'null'
          close_after_seconds:
            type:
            - number
            - 'null'
            format: double
          context_dim:
            type:
            - integer
            - 'null'
            minimum: 0
          features:
            type:
            - array
            - 'null'
            items:
              type: string
          feed:
            oneOf:
            - $ref: '#/components/schemas/FeedSettings'
            - type: 'null'
          first_kept_round:
            type:
            - integer
            - 'null'
            format: int64
            description: 'Once any round has expired: the oldest that can still be read, or rewound to.'
            minimum: 0
          id:
            type: string
          keep_rounds:
            type:
            - integer
            - 'null'
            format: int64
            description: The session's own, or else the server's default.
            minimum: 0
          paused:
            type: boolean
            description: A paused session learns, but advises holding nothing.
          policy:
            $ref: '#/components/schemas/PolicyKind'
          removed:
            type: array
            items:
              type: string
            description: The assets or arms that have been removed.
          reward_wait:
            type:
            - integer
            - 'null'
            minimum: 0
          rounds:
            type: integer
            format: int64
            description: Rounds completed.
            minimum: 0
          running_interval_ms:
            type:
            - integer
            - 'null'
            format: int64
            description: The feed's pace while it runs by itself.
            minimum: 0
    Settings:
      type: object
      description: Every field is optional; `{}` gives the paper's session.
      properties:
        arms:
          type:
          - array
          - 'null'
          items:
            type: string
          description: 'Instead of `assets`: the arms of a general bandit, whose steps must give `reward`.'
          default: null
        asset_costs:
          type: object
          description: Overrides `cost` for the assets that it names.
          default: {}
          additionalProperties:
            type: number
            format: double
          propertyNames:
            type: string
        asset_features:
          type: array
          items:
            type: string
          description: 'With `portfolio`: the names of inputs that each asset has its own value of, such as its carry.'
          default: []
        assets:
          type:
          - array
          - 'null'
          items:
            type: string
          description: The assets to trade; `stock1` and `stock2` if left out.
          default: null
        bar_interval:
          type:
          - string
          - 'null'
          description: The length of a bar, such as `5m` or `1d`. Bars are then put in rounds by it, and not by their exact stamps.
          default: null
        borrow_fee:
          type:
          - number
          - 'null'
          format: double
          description: What a short pays each year, as a fraction of its value.
          default: null
          minimum: 0
        close_after_seconds:
          type:
          - number
          - 'null'
          format: double
          description: A round closes this long after its first bar has come, without the assets that have not.
          default: null
          maximum: 604800
          minimum: 0.1
        context_dim:
          type:
          - integer
          - 'null'
          description: 'With `arms`: the number of values in each context, which may be 0.'
          default: null
          minimum: 0
        cost:
          type: number
          format: double
          description: Charged per side, in return units, when the position changes.
          default: 0.0
          minimum: 0
        features:
          type: array
          items:
            type: string
          description: The names of side inputs, which steps and bars then carry.
          default: []
        feed:
          oneOf:
          - $ref: '#/components/schemas/FeedSettings'
          - type: 'null'
          default: null
        fill_delay:
          type:
          - integer
          - 'null'
          description: Orders fill at the close this many bars after the one that gave the signal.
          default: null
          maximum: 100
          minimum: 0
        id:
          type:
          - string
          - 'null'
          description: Letters, digits, `.`, `_`, `:` and `-`. Left out, the server makes one.
          default: null
          pattern: ^[A-Za-z0-9][A-Za-z0-9._:-]{0,63}$
        keep_rounds:
          type:
          - integer
          - 'null'
          format: int64
          description: Only the latest so many rounds keep their history. Left out, it is the server's default, or else all.
          default: null
          maximum: 1000000000000
          minimum: 1
        lambda:
          type: number
          format: double
          description: The ridge penalty of `sb-etc`, in squared context units.
          default: 0.1
          exclusiveMinimum: 0
        policy:
          $ref: '#/components/schemas/PolicyKind'
          description: '`sb-etc` if left out, or `adaptive` with `portfolio`.'
          default: null
        portfolio:
          oneOf:
          - $ref: '#/components/schemas/Portfolio'
          - type: 'null'
          default: null
        reward_wait:
          type:
          - integer
          - 'null'
          description: The rounds for which a reward that a step leaves out may still arrive.
          default: null
          maximum: 1000
          minimum: 0
        short:
          type: boolean
          description: Adds an arm that shorts each asset.
          default: false
        sizing:
          oneOf:
          - $ref: '#/components/schemas/Sizing'
          - type: 'null'
          default: null
        standardize:
          type: boolean
          description: '`sb-etc` works in units taken from its first `window` rounds, so that `lambda` needs no tuning.'
          default: false
        window:
          type: integer
          description: How many past contexts `sb-etc` uses.
          default: 10
          minimum: 1
      additionalProperties: false
      examples:
      - assets:
        - AAPL
        - XOM
        cost: 0.0005
        id: mine
        policy: adaptive
    SharedInput:
      type: object
      required:
      - name
      - summary
      - coefficient
      - standard_error
      - probability
      properties:
        coefficient:
          type: number
          format: double
          description: A typical value of the input moves each forecast by this many of its asset's standard deviations.
        name:
          type: string
        probability:
          type: number
          format: double
          description: That the input matters, and in the direction of its coefficient.
        standard_error:
          type: number
          format: double
        summary:
          type: string
          description: What it believes and how firmly, in plain words.
    Signal:
      allOf:
      - $ref: '#/components/schemas/Arm'
      - type: object
        required:
        - round
        - size
        - changed
        - phase
        properties:
          changed:
            type: boolean
            description: Whether it differs from the position held, so that an order is due.
          orders:
            type: array
            items:
              $ref: '#/components/schemas/Order'
            description: What is due, with sales first; empty unless `changed`. A general bandit has none.
          phase:
            $ref: '#/components/schemas/Phase'
          predictions:
            type:
            - array
            - 'null'
            items:
              type: number
              format: double
            description: Each arm's expected reward before costs; null until the policy has any.
          round:
            type: integer
            format: int64
            minimum: 0
          size:
            type: number
            format: double
            description: 'The fraction of capital to hold: 0 when abstaining, else 1 without `sizing`.'
          std_devs:
            type:
            - array
            - 'null'
            items:
              type: number
              format: double
            description: The standard deviation of each arm's coming reward, from `adaptive` and `oracle`.
          time:
            type:
            - string
            - 'null'
            format: date-time
            description: Of the bar that it follows.
          weights:
            type: object
            description: The fractions of the equity to hold, negative for a short. A general bandit has none.
            additionalProperties:
              type: number
              format: double
            propertyNames:
              type: string
      description: The position to hold through the open round. In a portfolio, the arm and the size are the largest position's.
    Sizing:
      type: object
      description: Sizes each position for a volatility, and chooses the arm by forecast per unit of risk.
      required:
      - annual_volatility
      properties:
        annual_volatility:
          type: number
          format: double
          description: 'The target while invested: 0.15 is 15% a year.'
          maximum: 10
          minimum: 0.0001
        bars_per_year:
          type:
          - number
          - 'null'
          format: double
          description: Left out, it is counted from the bars' times.
        max_leverage:
          type: number
          format: double
          description: The largest `size`.
          default: 1
          maximum: 100
          minimum: 0.01
      additionalProperties: false
    Step:
      type: object
      description: Closes the open round. Give `context` or `prices`; `round` or `time` makes it safe to retry.
      properties:
        asset_features:
          type:
          - object
          - 'null'
          description: Each of the session's `asset_features`, with its value for each asset. A value stands until it is given again.
          default: null
          additionalProperties:
            type: object
            additionalProperties:
              type:
              - number
              - 'null'
              format: double
            propertyNames:
              type: string
          propertyNames:
            type: string
        context:
          $ref: '#/components/schemas/Values'
          description: The round's price changes, as log returns.
          default: null
        features:
          oneOf:
          - $ref: '#/components/schemas/Features'
          - type: 'null'
          default: null
        played:
          $ref: '#/components/schemas/Played'
          description: The arm really played, if the bot did not follow the signal.
          default: null
        prices:
          $ref: '#/components/schemas/Values'
          description: Closing prices. The first only sets the base and closes no round.
          default: null
        reward:
          type: number
          format: double
          description: What the played arm earned before costs. Left out, it comes late with `reward_wait`, and else from the context.
          default: null
        round:
          type: integer
          format: int64
          description: The round that this step closes; 0 for the first `prices`.
          default: null
          minimum: 0
        session:
          type:
          - string
          - 'null'
          description: 'For `POST /v1/steps`: the session''s id.'
          default: null
        time:
          oneOf:
          - type: string
          - type: number
          description: 'The bar''s time: RFC 3339, or a Unix epoch in s, ms, µs or ns.'
        unavailable:
          type: array
          items:
            type: string
          description: Assets or arms that the next signal must not enter.
          default: []
      additionalProperties: false
      examples:
      - context:
        - 0.42
        - -0.1
        round: 1
    StepResult:
      type: object
      required:
      - round
      - reward
      - cost
      - signal
      - alerts
      properties:
        alerts:
          type: array
          items:
            $ref: '#/components/schemas/Alert'
        cost:
          type: number
          format: double
        reward:
          type: number
          format: double
          description: Before costs; 0 while it is awaited, and in a trading session's warm-up.
        round:
          type: integer
          format: int64
          description: The round closed; 0 if the step only set base prices.
          minimum: 0
        signal:
          $ref: '#/components/schemas/Signal'
    StructureWeight:
      type: object
      required:
      - description
      - weight
      properties:
        description:
          type: string
        weight:
          type: number
          format: double
    TermsChange:
      type: object
      description: A field that is given replaces the old one whole. Null removes `asset_costs` or `sizing`.
      properties:
        asset_costs:
          type:
          - object
          - 'null'
          default: null
          additionalProperties:
            type: number
            format: double
          propertyNames:
            type: string
        borrow_fee:
          type: number
          format: double
          default: null
          minimum: 0
        cost:
          type: number
          format: double
          default: null
          minimum: 0
        portfolio:
          $ref: '#/components/schemas/Portfolio'
          default: null
        sizing:
          oneOf:
          - $ref: '#/components/schemas/Sizing'
          - type: 'null'
          default: null
      additionalProperties: false
    Totals:
      type: object
      description: Sums of rewards, per unit whatever the sizes. A portfolio's are of its whole equity.
      required:
      - gross_reward
      - net_reward
      - costs
      - sides_traded
      properties:
        costs:
          type: number
          format: double
        gross_reward:
          type: number
          format: double
        net_reward:
          type: number
          format: double
        sides_traded:
          type: integer
          format: int64
          minimum: 0
    Trade:
      allOf:
      - $ref: '#/components/schemas/Arm'
      - type: object
        required:
        - size
        - last_size
        - entry
        - began_earlier
        - reward
        - costs
        - fees
        properties:
          began_earlier:
            type: boolean
            description: It was entered before the rounds read, whose start stands for its entry.
          costs:
            type: number
            format: double
            description: Of its entry and its exit, per unit.
          entry:
            $ref: '#/components/schemas/TradeFill'
          exit:
            oneOf:
            - $ref: '#/components/schemas/TradeFill'
              description: Null until a round has closed without it.
            - type: 'null'
          fees:
            type: number
            format: double
            description: What the account paid for its fills, resizes among them, as a fraction of the equity.
          last_size:
            type: number
            format: double
            description: The same after its latest order.
          return:
            type:
            - number
            - 'null'
            format: double
            description: What a unit made before costs, as a fraction of its value at entry; null without prices.
          reward:
            type: number
            format: double
            description: Its rounds' sum, per unit and before costs.
          size:
            type: number
            format: double
            description: The fraction of capital that it was entered with.
      description: One unbroken holding of an asset on one side, or of a general bandit's arm.
    TradeFill:
      type: object
      description: The close at which an order was filled.
      required:
      - round
      properties:
        price:
          type:
          - number
          - 'null'
          format: double
          description: The price that was reported, or else the close; null without prices.
        round:
          type: integer
          format: int64
          description: The rounds closed by then.
          minimum: 0
        time:
          type:
          - string
          - 'null'
          format: date-time
    Values:
      oneOf:
      - type: array
        items:
          type: number
          format: double
      - type: object
        title: ValuesByAsset
        additionalProperties:
          type: number
          format: double
      description: An array in asset order, or an object keyed by asset.
    Webhook:
      type: object
      required:
      - url
      - format
      - latest_only
      - alerts
      - is_disabled
      properties:
        alerts:
          type: boolean
        format:
          $ref: '#/components/schemas/WebhookFormat'
        is_disabled:
          type: boolean
          description: After a 410, a chat's 404, or three days of failures. Set the webhook again to have the open signal sent.
        last_delivery:
          oneOf:
          - $ref: '#/components/schemas/Delivery'
          - type: 'null'
        last_error:
          oneOf:
          - $ref: '#/components/schemas/DeliveryError'
          - type: 'null'
        latest_only:
          type: boolean
        next_attempt:
          type:
          - string
          - 'null'
          format: date-time
          description: While deliveries are failing.
        url:
          type: string
          description: Without its query, or for `text` and for a read-only key its path, since those may be secrets.
    WebhookFormat:
      type: string
      description: '`json` is the `signal.changed` event, and `text` a sentence for Slack or Discord.'
      enum:
      - json
      - text
    WebhookRequest:
      type: object
      required:
      - url
      properties:
        alerts:
          type: boolean
          description: Also sends a `feed.silent` message when the session's feed goes silent.
        format:
          $ref: '#/components/schemas/WebhookFormat'
        latest_only:
          type: boolean
          description: Sends the signal that stands in place of any that later ones have replaced, as after an outage.
        secret:
          type:
          - string
          - 'null'
          description: '`whsec_` and the base64 of 24 to 64 bytes. Only `text` may leave it out.'
          writeOnly: true
        url:
          type: string
          description: The server must have been started with `--webhook-allow` for its host and port.
      additionalProperties: false
  securitySchemes:
    key:
      type: http
      scheme: bearer
security:
- {}
- key: []
