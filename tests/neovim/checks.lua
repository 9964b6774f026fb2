vim.lsp.config('strdb', { cmd = { 'strdb', 'lsp' }, root_markers = { 'strdb.toml', '.git' } })
vim.lsp.enable('strdb')

local function expect(what, holds)
  assert(vim.wait(20000, holds), 'failed: ' .. what)
  io.stdout:write('ok: ' .. what .. '\n')
end

local function quickfix_has(count)
  return function()
    return #vim.fn.getqflist() == count
  end
end

vim.cmd.edit('src/inventory.c')
local buffer = vim.api.nvim_get_current_buf()
expect('the server attaches', function()
  return #vim.lsp.get_clients({ bufnr = buffer }) == 1
end)

expect('a diagnostic names the other copy', function()
  local found = vim.diagnostic.get(buffer)[1]
  return found ~= nil and found.lnum == 5 and found.message:find('lib/audit.c:6', 1, true) ~= nil
end)

vim.lsp.buf.workspace_symbol('].per_box;')
expect('a search fills the quickfix list', quickfix_has(2))
assert(vim.fn.getqflist()[1].lnum == 10 and vim.fn.getqflist()[1].col == 44)

vim.cmd.cclose()
vim.api.nvim_win_set_cursor(0, { 6, 6 })
vim.lsp.buf.references()
expect('references fill the quickfix list', quickfix_has(4))

vim.cmd.cclose()
vim.lsp.buf.document_symbol()
expect('the symbols of the document fill the location list', function()
  local found = vim.fn.getloclist(0)
  return #found > 0 and found[#found].text:find('stock_refill', 1, true) ~= nil
end)

vim.cmd.lclose()
vim.fn.search('STOCK_FULL')
vim.lsp.buf.definition()
expect('go-to-definition opens the header', function()
  return vim.fn.expand('%:t') == 'stock.h' and vim.deep_equal(vim.api.nvim_win_get_cursor(0), { 1, 8 })
end)

vim.api.nvim_set_current_buf(buffer)
vim.api.nvim_buf_set_lines(buffer, 11, 12, true, { 'stock_r' })
vim.api.nvim_win_set_cursor(0, { 12, 6 })
local place = vim.lsp.util.make_position_params(0, 'utf-8')
place.position.character = 7
local _, reply = next(vim.lsp.buf_request_sync(buffer, 'textDocument/completion', place, 20000))
expect('completion sees the unsaved text', function()
  return #reply.result.items == 1 and reply.result.items[1].label == 'stock_refill'
end)

vim.api.nvim_buf_set_lines(buffer, 9, 14, true, {})
expect('the diagnostic goes when the copy does', function()
  return #vim.diagnostic.get(buffer) == 0
end)
