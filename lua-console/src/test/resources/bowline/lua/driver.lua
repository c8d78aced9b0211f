-- Runs each line of cases.txt and prints its outcome as one line of ASCII.
local function show(...)
  local parts = {}
  for i = 1, select('#', ...) do
    local value = select(i, ...)
    parts[i] = type(value) .. ' ' .. tostring(value)
  end
  print((table.concat(parts, ', '):gsub('[^ -~]', function(c) return '\\' .. c:byte() end)))
end

for line in io.lines('cases.txt') do
  if line:sub(1, 2) ~= '--' then
    -- The call to pass keeps the last expression from being a tail call, which has no line.
    local expression = 'local function pass(...) return ... end return pass(' .. line .. ' )'
    show(pcall(loadstring(expression:gsub(' %-%-.*', ')'), '=case') or assert(loadstring(line, '=case'))))
  end
end
