openapi: 3.1.0
info:
  title: sbetc
  description: A live trading-signal service built on the SB-ETC bandit
  license:
    name: MIT
    identifier: MIT
  version: 0.1.0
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
      description: 'Also takes `multipart/form-data`: files as `prices`, and the command line''s flags as text fields.'
      operationId: start_backtest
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
      responses:
        '204':
          description: Deleted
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
      operationId: get_curve
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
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
      description: Each `step` event has the round as its id and a `Round` as its data. A `deleted` event ends the stream.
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
        description: Starts after this round.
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
components:
  schemas:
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
          description: Buy each asset, short each asset if `short`, then abstain; from 0.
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
            description: '`ucb`: the mean reward.'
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
      description: Give `market` or `prices`; `{}` is the paper's experiment.
      properties:
        assets:
          type: array
          items:
            type: string
          default: []
        cost:
          type: number
          format: double
          default: 0.0
        lambda:
          type:
          - number
          - 'null'
          format: double
          default: null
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
        prices:
          type: array
          items:
            $ref: '#/components/schemas/PriceUpload'
          default: []
        read:
          $ref: '#/components/schemas/ReadOptions'
          default:
            column: null
            date_order: null
            decimal: null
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
        short:
          type: boolean
          default: false
        window:
          type:
          - integer
          - 'null'
          default: null
          minimum: 0
      additionalProperties: false
      examples:
      - market: paper
        runs: 100
    Batch:
      type: object
      required:
      - steps
      properties:
        steps:
          type: array
          items:
            $ref: '#/components/schemas/Step'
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
    Curve:
      type: object
      required:
      - rounds
      - net_reward
      - benchmarks
      properties:
        benchmarks:
          type: array
          items:
            $ref: '#/components/schemas/Benchmark'
          description: The oracle and UCB on a simulated feed, else buy-and-hold of each asset.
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
    Export:
      type: object
      required:
      - format
      - version
      - settings
      - rounds
      - steps
      properties:
        format:
          type: string
          description: Always `sbetc-session`.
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
    ExportedStep:
      type: object
      required:
      - arm
      properties:
        arm:
          type: integer
          description: The arm that was advised, and played unless `played` says otherwise.
          minimum: 0
        context:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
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
        reward:
          type:
          - number
          - 'null'
          format: double
        time:
          type:
          - string
          - 'null'
          format: date-time
      additionalProperties: false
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
    Health:
      type: object
      required:
      - status
      properties:
        status:
          type: string
    HistoryPage:
      type: object
      required:
      - steps
      properties:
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
    JobStatus:
      type: string
      enum:
      - queued
      - running
      - done
      - failed
      - cancelled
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
          description: '`adaptive`: the structure it believes for each asset.'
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
    Phase:
      type: string
      description: '`explore` while the policy has seen too few rounds for its signal to be worth money.'
      enum:
      - explore
      - exploit
    PolicyKind:
      type: string
      enum:
      - sb-etc
      - adaptive
      - ucb
      - oracle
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
      description: 'A refused request. It changed nothing, unless it is a 503: then retry with the same `round` or `time`.'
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
      additionalProperties: false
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
          context:
            type: array
            items:
              type: number
              format: double
          cost:
            type: number
            format: double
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
      description: A closed round. `arm` is the one played.
    Session:
      allOf:
      - $ref: '#/components/schemas/SessionSummary'
      - type: object
        required:
        - signal
        - totals
        - evidence
        - warnings
        properties:
          evidence:
            type: string
            description: Whether the profit so far could be luck, in plain words.
          signal:
            $ref: '#/components/schemas/Signal'
          totals:
            $ref: '#/components/schemas/Totals'
          warnings:
            type: array
            items:
              type: string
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
    SessionSummary:
      type: object
      required:
      - id
      - policy
      - window
      - lambda
      - cost
      - short
      - rounds
      properties:
        arms:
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
        context_dim:
          type:
          - integer
          - 'null'
          minimum: 0
        cost:
          type: number
          format: double
        feed:
          oneOf:
          - $ref: '#/components/schemas/FeedSettings'
          - type: 'null'
        id:
          type: string
        lambda:
          type: number
          format: double
        policy:
          $ref: '#/components/schemas/PolicyKind'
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
        short:
          type: boolean
        window:
          type: integer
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
        assets:
          type:
          - array
          - 'null'
          items:
            type: string
          description: The assets to trade; `stock1` and `stock2` if left out.
          default: null
        context_dim:
          type:
          - integer
          - 'null'
          description: 'With `arms`: the number of values in each context.'
          default: null
          minimum: 0
        cost:
          type: number
          format: double
          description: Charged per side, in return units, when the position changes.
          default: 0.0
          minimum: 0
        feed:
          oneOf:
          - $ref: '#/components/schemas/FeedSettings'
          - type: 'null'
          default: null
        id:
          type:
          - string
          - 'null'
          description: Letters, digits, `.`, `_`, `:` and `-`. Left out, the server makes one.
          default: null
          pattern: ^[A-Za-z0-9][A-Za-z0-9._:-]{0,63}$
        lambda:
          type: number
          format: double
          description: The ridge penalty of `sb-etc`, in squared context units.
          default: 0.1
          exclusiveMinimum: 0
        policy:
          $ref: '#/components/schemas/PolicyKind'
          default: sb-etc
        short:
          type: boolean
          description: Adds an arm that shorts each asset.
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
    Signal:
      allOf:
      - $ref: '#/components/schemas/Arm'
      - type: object
        required:
        - round
        - phase
        properties:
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
          std_devs:
            type:
            - array
            - 'null'
            items:
              type: number
              format: double
            description: The standard deviation of each arm's coming reward, from `adaptive` and `oracle`.
      description: The position to hold through the open round.
    Step:
      type: object
      description: Closes the open round. Give `context` or `prices`; `round` or `time` makes it safe to retry.
      properties:
        context:
          $ref: '#/components/schemas/Values'
          description: The round's price changes, as log returns.
        played:
          type: integer
          description: The arm really played, if the bot did not follow the signal.
          minimum: 0
        prices:
          $ref: '#/components/schemas/Values'
          description: Closing prices. The first only sets the base and closes no round.
        reward:
          type: number
          format: double
          description: What the played arm earned before costs. Left out, it is derived from the context.
        round:
          type: integer
          format: int64
          description: The round that this step closes; 0 for the first `prices`.
          minimum: 0
        time:
          oneOf:
          - type: string
          - type: number
          description: 'The bar''s time, which must increase: RFC 3339, or a Unix epoch in s, ms, µs or ns.'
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
      properties:
        cost:
          type: number
          format: double
        reward:
          type: number
          format: double
          description: Before costs.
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
    Totals:
      type: object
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
  securitySchemes:
    key:
      type: http
      scheme: bearer
security:
- {}
- key: []
