import { buildIfStale } from './project.js'

buildIfStale()
