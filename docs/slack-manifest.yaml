# The Slack app of Signoff. See deciding-in-chat.md.
display_information:
  name: Signoff
  description: Approve what AI agents are about to do.
features:
  app_home:
    messages_tab_enabled: true
    messages_tab_read_only_enabled: false
  bot_user:
    display_name: signoff
oauth_config:
  scopes:
    bot:
      - chat:write # to post and rewrite cards
      - im:history # to read link codes
      # To end a link code that is posted where others can read it.
      - channels:history
      - groups:history
      - mpim:history
settings:
  socket_mode_enabled: true
  token_rotation_enabled: false
  interactivity:
    is_enabled: true
  event_subscriptions:
    bot_events: [message.im, message.channels, message.groups, message.mpim]
