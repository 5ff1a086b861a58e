-- For wrk: sends `args[2]` as a POST (or a GET if it is empty) to the paths in `args[1]`, in turn.
local requests, turn = {}, 0

function init(args)
  local file = io.open(args[2])
  local body = file:read("*a")
  for path in args[1]:gmatch("[^,]+") do
    requests[#requests + 1] = body == "" and wrk.format("GET", path) or wrk.format("POST", path, nil, body)
  end
end

function request()
  turn = turn % #requests + 1
  return requests[turn]
end

function done(summary)
  local errors = summary.errors
  io.write(string.format("RESULT %f %d\n", summary.requests / summary.duration * 1e6,
    errors.connect + errors.read + errors.write + errors.status + errors.timeout))
end
