-- Asks Breakwater about each stanza. docs/xmpp.md has the settings and the protocol.
--
-- The call blocks. Prosody's asynchronous calls lose the stanzas of a client that disconnects at once, and
-- cannot hold those of a component.

local socket = require "socket";
local jid = require "util.jid";
local json = require "util.json";
local st = require "util.stanza";
local is_contact_subscribed = require "core.rostermanager".is_contact_subscribed;

local address = module:get_option_string("breakwater_host", "127.0.0.1");
local port = module:get_option_number("breakwater_port", 7374);
local timeout = module:get_option_number("breakwater_timeout", 0.25);
local rest = module:get_option_number("breakwater_retry", 5);

local PASS = { action = "pass" };

-- One connection for all hosts, so that a daemon which hangs stalls the server once.
local link = module:shared("/*/breakwater/link");

local function disconnect()
	if link.connection then link.connection:close(); end
	link.connection = nil;
end

local function exchange(line)
	if not link.connection then
		link.connection = socket.tcp();
		link.connection:settimeout(timeout, "t");
		local connected, err = link.connection:connect(address, port);
		if not connected then return nil, err; end
		link.connection:setoption("tcp-nodelay", true);
	end
	local sent, send_err = link.connection:send(line);
	if not sent then return nil, send_err; end
	local text, receive_err = link.connection:receive("*l");
	if not text then return nil, receive_err; end
	local reply = json.decode(text);
	if type(reply) == "table" and reply.action then return reply; end
	return nil, "its answer is no verdict";
end

local function ask(request)
	if link.resting_until and socket.gettime() < link.resting_until then return PASS; end
	local line = json.encode(request) .. "\n";
	local was_connected = link.connection ~= nil;
	local reply, err = exchange(line);
	if not reply and was_connected and err ~= "timeout" then
		-- The daemon may have been restarted since the last stanza.
		disconnect();
		reply, err = exchange(line);
	end
	if not reply then
		disconnect();
		link.resting_until = socket.gettime() + rest;
		module:log("warn", "Breakwater at %s:%d does not answer (%s); stanzas pass unchecked for %g seconds", address, port, err, rest);
		return PASS;
	end
	if link.resting_until then module:log("info", "Breakwater answers again"); end
	link.resting_until = nil;
	return reply;
end

local function close(session, text)
	session.resumption_token = nil;
	session:close({ condition = "policy-violation", text = text });
end

local function close_all(account)
	local sessions = {};
	for _, session in pairs(prosody.bare_sessions[account] and prosody.bare_sessions[account].sessions or {}) do
		sessions[#sessions + 1] = session;
	end
	for _, session in ipairs(sessions) do close(session, "This account is disabled"); end
end

local function judge(session, stanza, sender, origin)
	local user, host = jid.split(stanza.attr.to);
	local to_local = user ~= nil and prosody.hosts[host] ~= nil and prosody.hosts[host].type == "local";
	local reply = ask({
		sender = sender;
		origin = origin;
		stanza = tostring(stanza);
		to_local = to_local;
		contact = to_local and is_contact_subscribed(user, host, sender) and true;
		ip = origin == "client" and session.ip or nil;
	});
	if reply.action == "pass" then return nil; end

	module:log("debug", "Dropped a stanza from %s: %s", sender, reply.reason or reply.error);
	if reply.bounce then
		local bounce = st.error_reply(stanza, "cancel", "service-unavailable");
		for _, child in ipairs(stanza.tags) do bounce:reset():add_child(st.clone(child)); end
		session.send(bounce);
	end
	if origin == "client" and reply.action == "close" then close(session, "Spam is not allowed"); end
	if origin == "client" and reply.action == "disable" then close_all(sender); end
	return true;
end

local function from_client(event)
	local session, stanza = event.origin, event.stanza;
	-- Prosody also makes up presence in other users' names, and passes it through here.
	if not session.full_jid or jid.bare(stanza.attr.from) ~= jid.bare(session.full_jid) then return nil; end
	-- Of what a client says to its own account, only reports of spam matter.
	if not stanza.attr.to and not stanza:get_child("block", "urn:xmpp:blocking") then return nil; end
	return judge(session, stanza, jid.bare(session.full_jid), "client");
end

local ORIGINS = { s2sin = "server", s2sout = "server", component = "component" };

local function from_outside(event)
	local session, stanza = event.origin, event.stanza;
	local origin = ORIGINS[session.type];
	-- Without a connection it is Prosody's own, such as a room's copy for each occupant.
	if not origin or not session.conn or not stanza.attr.from then return nil; end
	-- So is an answer in a local user's name.
	local home = prosody.hosts[jid.host(stanza.attr.from)];
	if home and (origin == "server" or home.type == "local") then return nil; end
	return judge(session, stanza, jid.bare(stanza.attr.from), origin);
end

-- Before the block list, the archive and carbons.
local PRIORITY = 1000;

module:hook("pre-stanza", from_client, PRIORITY);
for _, name in ipairs({ "message", "presence", "iq" }) do
	for _, to in ipairs({ "bare", "full", "host" }) do module:hook(name .. "/" .. to, from_outside, PRIORITY); end
end

module:hook("pre-resource-bind", function (event)
	if ask({ login = jid.join(event.session.username, event.session.host) }).action == "disable" then
		event.error = { type = "auth", condition = "not-allowed", text = "This account is disabled" };
		return false;
	end
end, PRIORITY);

module.unload = disconnect;
