export { type Script, type ScriptedModel, type ScriptedOptions, type ScriptedReply, scripted } from './scripted.js'
