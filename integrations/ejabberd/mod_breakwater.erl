%% Asks Breakwater about each stanza. docs/xmpp.md has the settings and the protocol.
%%
%% A session waits for its own verdicts only. One process per host owns the connection, and matches
%% replies to requests by their order.
-module(mod_breakwater).
-behaviour(gen_mod).
-behaviour(gen_server).

-export([start/2, stop/1, depends/2, mod_options/1, mod_opt_type/1, mod_doc/0]).
-export([from_client/1, from_server/1, from_component/1, stream_started/2]).
-export([init/1, handle_call/3, handle_cast/2, handle_info/2]).

-include("xmpp.hrl").
-include("logger.hrl").

-define(PASS, #{<<"action">> => <<"pass">>}).
%% The hooks run before the block list, the archive and carbons.
-define(PRIORITY, 5).

-record(link, {host, socket, waiting = queue:new(), resting_until}).

start(Host, Options) ->
    [ejabberd_hooks:add(Hook, Host, ?MODULE, Function, ?PRIORITY) || {Hook, Function} <- hooks()],
    ejabberd_hooks:add(component_send_packet, ?MODULE, from_component, ?PRIORITY),
    gen_mod:start_child(?MODULE, Host, Options).

stop(Host) ->
    [ejabberd_hooks:delete(Hook, Host, ?MODULE, Function, ?PRIORITY) || {Hook, Function} <- hooks()],
    gen_mod:is_loaded_elsewhere(Host, ?MODULE) orelse
        ejabberd_hooks:delete(component_send_packet, ?MODULE, from_component, ?PRIORITY),
    gen_mod:stop_child(?MODULE, Host).

hooks() -> [{user_send_packet, from_client}, {s2s_receive_packet, from_server}, {c2s_stream_started, stream_started}].

depends(_Host, _Options) -> [].

mod_options(_Host) -> [{address, {127, 0, 0, 1}}, {port, 7374}, {timeout, 250}, {retry, 5000}].

mod_opt_type(address) -> econf:ip();
mod_opt_type(port) -> econf:port();
mod_opt_type(_Milliseconds) -> econf:pos_int().

mod_doc() -> #{desc => <<"Asks Breakwater whether a stanza is spam.">>}.

%% Hooks

from_client({Stanza, #{jid := Sender, lserver := Host, ip := {Ip, _Port}}} = Acc) when ?is_stanza(Stanza) ->
    %% Stanzas that a client sends to its own account are skipped, except for spam reports.
    case jid:remove_resource(xmpp:get_to(Stanza)) == jid:remove_resource(Sender) andalso not is_block(Stanza) of
        true -> Acc;
        false -> judge(Acc, Host, Sender, #{origin => client, ip => misc:ip_to_list(Ip)})
    end;
from_client(Acc) -> Acc.

from_server(Acc) -> from_outside(Acc, server).

from_component(Acc) -> from_outside(Acc, component).

from_outside({Stanza, _State} = Acc, Origin) when ?is_stanza(Stanza) ->
    #jid{lserver = Domain} = xmpp:get_to(Stanza),
    case ejabberd_router:is_my_route(Domain) of
        true -> judge(Acc, ejabberd_router:host_of_route(Domain), xmpp:get_from(Stanza), #{origin => Origin});
        false -> Acc
    end;
from_outside(Acc, _Origin) -> Acc.

%% A client restarts its stream once it has authenticated.
stream_started(#{stream_authenticated := true, user := User, lserver := Host} = State, _Header) ->
    case ask(Host, #{login => <<User/binary, $@, Host/binary>>}) of
        #{<<"action">> := <<"disable">>} -> ejabberd_c2s:send(State, policy_violation_error(<<"This account is disabled">>));
        _ -> State
    end;
stream_started(State, _Header) -> State.

is_block(#iq{type = set} = Iq) -> xmpp:has_subtag(Iq, #block{});
is_block(_Stanza) -> false.

judge({Stanza, State} = Acc, Host, Sender, About) ->
    #jid{luser = User, lserver = Domain} = xmpp:get_to(Stanza),
    ToLocal = User /= <<>> andalso ejabberd_router:is_my_host(Domain),
    Request = About#{sender => jid:encode(jid:remove_resource(Sender)),
                     stanza => fxml:element_to_binary(xmpp:encode(Stanza)),
                     to_local => ToLocal,
                     contact => ToLocal andalso is_contact(User, Domain, Sender)},
    case ask(Host, Request) of
        #{<<"action">> := <<"pass">>} -> Acc;
        #{<<"action">> := Action} = Reply ->
            maps:get(<<"bounce">>, Reply, false) andalso ejabberd_router:route_error(Stanza, xmpp:err_service_unavailable()),
            maps:get(origin, About) == client andalso punish(Action, Sender),
            {stop, {drop, State}}
    end.

is_contact(User, Domain, Sender) ->
    {Subscription, _Ask, _Groups} = ejabberd_hooks:run_fold(roster_get_jid_info, Domain, {none, none, []}, [User, Domain, Sender]),
    Subscription == from orelse Subscription == both.

punish(<<"close">>, _Sender) ->
    ejabberd_c2s:send(self(), policy_violation_error(<<"Spam is not allowed">>));
punish(<<"disable">>, #jid{luser = User, lserver = Domain}) ->
    Error = policy_violation_error(<<"This account is disabled">>),
    [ejabberd_c2s:send(Session, Error) || Resource <- ejabberd_sm:get_user_resources(User, Domain),
                                           Session <- [ejabberd_sm:get_session_pid(User, Domain, Resource)], is_pid(Session)];
punish(_Action, _Sender) -> ok.

%% Sending this stream error ends the session.
policy_violation_error(Text) -> xmpp:serr_policy_violation(Text, <<"en">>).

ask(Host, Request) ->
    Link = gen_mod:get_module_proc(Host, ?MODULE),
    try gen_server:call(Link, {ask, [json(encode, Request), $\n]}, option(Host, timeout))
    catch
        exit:{timeout, _} -> gen_server:cast(Link, timeout), ?PASS;
        _:_ -> ?PASS
    end.

option(Host, Name) -> gen_mod:get_module_opt(Host, ?MODULE, Name).

%% Erlang/OTP 27 and later have a json module, and ejabberd does not include jiffy on those versions.
json(Way, Term) ->
    case {code:ensure_loaded(jiffy), Way} of
        {{module, _}, encode} -> jiffy:encode(Term);
        {{module, _}, decode} -> jiffy:decode(Term, [return_maps]);
        _ -> apply(json, Way, [Term])
    end.

%% The connection

init([Host | _]) -> {ok, #link{host = Host}}.

handle_call({ask, Line}, From, Before) ->
    case connected(Before) of
        #link{socket = undefined} = Link -> {reply, ?PASS, Link};
        #link{socket = Socket, waiting = Waiting} = Link ->
            Asked = Link#link{waiting = queue:in(From, Waiting)},
            case gen_tcp:send(Socket, Line) of
                ok -> {noreply, Asked};
                {error, Why} -> {noreply, rest(Asked, Why)}
            end
    end.

handle_cast(timeout, #link{socket = undefined} = Link) -> {noreply, Link};
handle_cast(timeout, Link) -> {noreply, rest(Link, timeout)}.

handle_info({tcp, Socket, Line}, #link{socket = Socket, waiting = Waiting} = Link) ->
    case {queue:out(Waiting), catch json(decode, Line)} of
        {{{value, From}, Others}, #{<<"action">> := _} = Reply} ->
            gen_server:reply(From, Reply),
            {noreply, Link#link{waiting = Others}};
        _ -> {noreply, rest(Link, 'its answer is no verdict')}
    end;
handle_info({tcp_closed, Socket}, #link{socket = Socket, waiting = Waiting} = Link) ->
    %% If no request was pending, the daemon may only be restarting, so reconnect without a delay.
    {noreply, case queue:is_empty(Waiting) of true -> Link#link{socket = undefined}; false -> rest(Link, closed) end};
handle_info(_Other, Link) -> {noreply, Link}.

connected(#link{socket = undefined, host = Host, resting_until = Until} = Link) ->
    Timeout = option(Host, timeout),
    Options = [binary, {packet, line}, {buffer, 65536}, {nodelay, true}, {send_timeout, Timeout}],
    case (Until == undefined orelse erlang:monotonic_time(millisecond) >= Until) andalso
        gen_tcp:connect(option(Host, address), option(Host, port), Options, Timeout) of
        false -> Link;
        {ok, Socket} -> Link#link{socket = Socket, resting_until = undefined};
        {error, Why} -> rest(Link, Why)
    end;
connected(Link) -> Link.

rest(#link{host = Host, socket = Socket, waiting = Waiting}, Why) ->
    Retry = option(Host, retry),
    ?WARNING_MSG("Breakwater does not answer (~ts); stanzas pass unchecked for ~B ms", [Why, Retry]),
    Socket == undefined orelse gen_tcp:close(Socket),
    [gen_server:reply(From, ?PASS) || From <- queue:to_list(Waiting)],
    #link{host = Host, resting_until = erlang:monotonic_time(millisecond) + Retry}.
